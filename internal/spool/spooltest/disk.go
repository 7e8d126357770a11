// Package spooltest is a disk in memory that fills up and loses power on demand.
package spooltest

import (
	"bytes"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"syscall"

	"github.com/smsagent/smsagent/internal/spool"
)

// ErrPowerCut is the error of every change after the power has failed.
var ErrPowerCut = errors.New("the power has failed")

const blockSize = 4096

// Disk implements [spool.FS]. A file's data is durable only once the file is
// synced, and its name only once its directory is.
type Disk struct {
	mu             sync.Mutex
	cached         files
	durable        files
	unsynced       map[string]bool // names whose entries differ
	blocks         int             // 0 for no limit
	failure        error
	changes        int
	syncs, written int
	cutAt          int
	onCut          func()
}

type files map[string]*inode

type inode struct{ cached, durable []byte }

// NewDisk returns an empty disk.
func NewDisk() *Disk { return &Disk{cached: files{}, durable: files{}, unsynced: map[string]bool{}} }

func (d *Disk) set(change func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	change()
}

// SetFull makes writes of data fail without warning, or work again.
func (d *Disk) SetFull(full bool) { d.Fail(map[bool]error{true: syscall.ENOSPC}[full]) }

// Fail makes every change fail with err, until it is called with nil. ENOSPC
// strikes only writes of data, and leaves half of it.
func (d *Disk) Fail(err error) { d.set(func() { d.failure = err }) }

// SetSize limits the disk to so many files with content.
func (d *Disk) SetSize(blocks int) { d.set(func() { d.blocks = blocks }) }

// CutPowerAt makes the power fail just before change n, counted from 1, and
// calls onCut then.
func (d *Disk) CutPowerAt(n int, onCut func()) { d.set(func() { d.cutAt, d.onCut = n, onCut }) }

// Changes returns the number of operations so far that change the disk.
func (d *Disk) Changes() (n int) {
	d.set(func() { n = d.changes })
	return n
}

// Wear returns the number of syncs so far, and the bytes written to files.
func (d *Disk) Wear() (syncs, written int) {
	d.set(func() { syncs, written = d.syncs, d.written })
	return syncs, written
}

// AfterKill returns the disk as the next process finds it, with what is only in the page cache.
func (d *Disk) AfterKill() *Disk {
	d.mu.Lock()
	defer d.mu.Unlock()
	next, copies := &Disk{cached: files{}, durable: files{}, unsynced: maps.Clone(d.unsynced), blocks: d.blocks}, map[*inode]*inode{}
	for _, pair := range [][2]files{{d.cached, next.cached}, {d.durable, next.durable}} {
		for name, file := range pair[0] {
			if copies[file] == nil {
				copies[file] = new(*file)
			}
			pair[1][name] = copies[file]
		}
	}
	return next
}

// AfterPowerCut lets luck decide which unsynced names have reached the disk, and
// how much of the unsynced data. With nil, none has.
func (d *Disk) AfterPowerCut(luck *rand.Rand) *Disk {
	d.mu.Lock()
	defer d.mu.Unlock()
	found := maps.Clone(d.durable)
	for _, name := range slices.Sorted(maps.Keys(d.unsynced)) {
		if luck != nil && luck.IntN(2) == 0 {
			found.copyEntry(d.cached, name)
		}
	}
	next := NewDisk()
	next.blocks = d.blocks
	for _, name := range slices.Sorted(maps.Keys(found)) {
		data := found[name].durable
		if written := found[name].cached; luck != nil && !bytes.Equal(data, written) {
			data = written[:luck.IntN(len(written)+1)]
		}
		next.cached[name] = &inode{data, data}
	}
	next.durable = maps.Clone(next.cached)
	return next
}

func (f files) copyEntry(from files, name string) {
	if f[name] = from[name]; f[name] == nil {
		delete(f, name)
	}
}

// Files returns the content of every file, by name.
func (d *Disk) Files() map[string][]byte {
	d.mu.Lock()
	defer d.mu.Unlock()
	contents := map[string][]byte{}
	for name, file := range d.cached {
		contents[name] = file.cached
	}
	return contents
}

// Write puts a file on the disk, for a test's own use.
func (d *Disk) Write(name string, data []byte) error {
	f, err := d.Create(name)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	return errors.Join(err, f.Sync())
}

func (d *Disk) change(apply func() error, names ...string) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.changes++; d.changes == d.cutAt && d.onCut != nil {
		d.onCut()
	}
	switch {
	case d.cutAt > 0 && d.changes >= d.cutAt:
		return ErrPowerCut
	case d.failure != nil && !errors.Is(d.failure, syscall.ENOSPC):
		return d.failure
	}
	for _, name := range names {
		d.unsynced[name] = true
	}
	return apply()
}

func (d *Disk) freeBlocks() int {
	free := d.blocks
	for _, file := range d.cached {
		free -= min(len(file.cached), 1)
	}
	return free
}

// Space implements [spool.FS].
func (d *Disk) Space() (space spool.Space, err error) {
	d.set(func() {
		if d.blocks > 0 {
			space = spool.Space{Bytes: int64(d.blocks) * blockSize, FreeBytes: int64(d.freeBlocks()) * blockSize}
		}
	})
	return space, nil
}
