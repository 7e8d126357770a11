// Package spooltest is a disk in memory that fills up and loses power on demand.
package spooltest

import (
	"bytes"
	"errors"
	"io/fs"
	"maps"
	"path"
	"slices"
	"sync"
	"syscall"
)

// ErrPowerCut is the error of every operation after the power has failed.
var ErrPowerCut = errors.New("the power has failed")

// Disk implements spool.FS. A change to a directory is durable only once that
// directory is synced.
type Disk struct {
	mu      sync.Mutex
	cached  files
	durable files
	full    bool
	changes int
	cutAt   int
	onCut   func()
}

type files map[string][]byte

// NewDisk returns an empty disk.
func NewDisk() *Disk { return &Disk{cached: files{}, durable: files{}} }

// SetFull makes writes of data fail, or work again.
func (d *Disk) SetFull(full bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.full = full
}

// Changes returns the number of operations so far that change the disk.
func (d *Disk) Changes() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.changes
}

// CutPowerAt makes the power fail just before change n, counted from 1, and
// calls onCut then.
func (d *Disk) CutPowerAt(n int, onCut func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.cutAt, d.onCut = n, onCut
}

// AfterCrash returns the disk as the next start finds it. What was not synced is
// lost after a power cut, and kept if only the process died.
func (d *Disk) AfterCrash(keepUnsynced bool) *Disk {
	d.mu.Lock()
	defer d.mu.Unlock()
	next := &Disk{cached: maps.Clone(d.durable), durable: maps.Clone(d.durable)}
	if keepUnsynced {
		next.cached = maps.Clone(d.cached)
	}
	return next
}

// Files returns the content of every file, by name.
func (d *Disk) Files() map[string][]byte {
	d.mu.Lock()
	defer d.mu.Unlock()
	return maps.Clone(d.cached)
}

func (d *Disk) change(apply func() error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.changes++; d.changes == d.cutAt && d.onCut != nil {
		d.onCut()
	}
	if d.cutAt > 0 && d.changes >= d.cutAt {
		return ErrPowerCut
	}
	return apply()
}

// Mkdir implements spool.FS. Directories are implied by the names in them.
func (d *Disk) Mkdir(string) error { return nil }

// List implements spool.FS.
func (d *Disk) List(dir string) (names []string, err error) {
	for _, name := range slices.Sorted(maps.Keys(d.Files())) {
		if path.Dir(name) == dir {
			names = append(names, path.Base(name))
		}
	}
	return names, nil
}

// Read implements spool.FS.
func (d *Disk) Read(name string) ([]byte, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	data, ok := d.cached[name]
	if !ok {
		return nil, fs.ErrNotExist
	}
	return bytes.Clone(data), nil
}

// Write implements spool.FS. On a full disk it leaves half of the data.
func (d *Disk) Write(name string, data []byte) error {
	return d.change(func() error {
		if d.full && len(data) > 0 {
			d.cached[name] = bytes.Clone(data[:len(data)/2])
			return syscall.ENOSPC
		}
		d.cached[name] = bytes.Clone(data)
		return nil
	})
}

// Rename implements spool.FS.
func (d *Disk) Rename(from, to string) error {
	return d.change(func() error {
		data, ok := d.cached[from]
		if !ok {
			return fs.ErrNotExist
		}
		delete(d.cached, from)
		d.cached[to] = data
		return nil
	})
}

// Remove implements spool.FS.
func (d *Disk) Remove(name string) error {
	return d.change(func() error {
		if _, ok := d.cached[name]; !ok {
			return fs.ErrNotExist
		}
		delete(d.cached, name)
		return nil
	})
}

// SyncDir implements spool.FS.
func (d *Disk) SyncDir(dir string) error {
	return d.change(func() error {
		maps.DeleteFunc(d.durable, func(name string, _ []byte) bool { return path.Dir(name) == dir })
		for name, data := range d.cached {
			if path.Dir(name) == dir {
				d.durable[name] = data
			}
		}
		return nil
	})
}
