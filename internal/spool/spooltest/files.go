package spooltest

import (
	"bytes"
	"io/fs"
	"maps"
	"path"
	"slices"
	"syscall"

	"github.com/smsagent/smsagent/internal/spool"
)

// Mkdir implements [spool.FS]. Directories are implied by the names in them.
func (d *Disk) Mkdir(string) error { return nil }

// List implements [spool.FS].
func (d *Disk) List(dir string, each func(name string)) error {
	for _, name := range slices.Sorted(maps.Keys(d.Files())) {
		if path.Dir(name) == dir {
			each(path.Base(name))
		}
	}
	return nil
}

// Read implements [spool.FS].
func (d *Disk) Read(name string) ([]byte, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	file, ok := d.cached[name]
	if !ok {
		return nil, fs.ErrNotExist
	}
	return bytes.Clone(file.cached), nil
}

// Create implements [spool.FS].
func (d *Disk) Create(name string) (spool.File, error) {
	f := openFile{d, &inode{}}
	return f, d.change(func() error {
		d.cached[name] = f.inode
		return nil
	}, name)
}

type openFile struct {
	disk *Disk
	*inode
}

func (f openFile) Write(data []byte) (int, error) {
	return len(data), f.disk.change(func() error {
		if f.disk.failure != nil || f.disk.blocks > 0 && f.disk.freeBlocks() <= 0 {
			f.cached = slices.Concat(f.cached, data[:len(data)/2])
			return syscall.ENOSPC
		}
		f.cached, f.disk.written = slices.Concat(f.cached, data), f.disk.written+len(data)
		return nil
	})
}

func (f openFile) Sync() error {
	return f.disk.change(func() error {
		f.durable = f.cached
		f.disk.syncs++
		return nil
	})
}

func (openFile) Close() error { return nil }

// Rename implements [spool.FS].
func (d *Disk) Rename(from, to string) error {
	return d.change(func() error {
		file, ok := d.cached[from]
		if !ok {
			return fs.ErrNotExist
		}
		delete(d.cached, from)
		d.cached[to] = file
		return nil
	}, from, to)
}

// Remove implements [spool.FS].
func (d *Disk) Remove(name string) error {
	return d.change(func() error {
		if _, ok := d.cached[name]; !ok {
			return fs.ErrNotExist
		}
		delete(d.cached, name)
		return nil
	}, name)
}

// SyncDir implements [spool.FS].
func (d *Disk) SyncDir(dir string) error {
	return d.change(func() error {
		d.syncs++
		for name := range d.unsynced {
			if path.Dir(name) == dir {
				d.durable.copyEntry(d.cached, name)
				delete(d.unsynced, name)
			}
		}
		return nil
	})
}
