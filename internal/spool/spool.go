// Package spool keeps queues on disk through crashes and power cuts.
//
// Each record is a file of its own, with a checksum. It is written to a
// temporary name, synced, renamed, and then its directory is synced. So a change
// is whole or absent, it is durable when its method returns, and damage to a
// file costs that one record. This needs neither mmap nor hard links, which
// OpenWrt's JFFS2 lacks or restricts.
//
// A [Queue], [Set] or [Value] must be used by one goroutine at a time.
package spool

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
)

// The format's version is in the name of an empty file, where no torn write reaches it.
const (
	formatPrefix = "format-"
	formatFile   = formatPrefix + "1"
	damagedDir   = "damaged"
	partialFile  = ".partial"
)

// ErrNotFound means that there is no such record, or that it was damaged and has
// been set aside.
var ErrNotFound = errors.New("no such record")

// FS is what a spool needs of a file system. Names are relative to its root.
type FS interface {
	Mkdir(name string) error // succeeds if it exists
	List(dir string, each func(name string)) error
	Read(name string) ([]byte, error)
	Create(name string) (File, error) // replaces one that exists
	Rename(from, to string) error
	Remove(name string) error
	SyncDir(dir string) error
	Space() (Space, error)
}

// File is one that is being written.
type File interface {
	io.WriteCloser
	Sync() error
}

// Hooks report on the disk. They run on the goroutine that met the event, and
// must not use the spool.
type Hooks struct {
	// Damaged gets the name that a damaged record now has, and what was wrong.
	Damaged func(name string, cause error)
	// Wrote gets the outcome of each attempt to write a record.
	Wrote func(err error)
}

// Spool is a directory of queues.
type Spool struct {
	fs    FS
	hooks Hooks
	tight atomic.Bool // only the reserve was left when Room last looked
}

// Open starts a spool in fsys, or opens the one that is there.
func Open(fsys FS, hooks Hooks) (*Spool, error) {
	var names []string
	if err := fsys.List(".", func(name string) { names = append(names, name) }); err != nil {
		return nil, err
	}
	marked := false
	for _, name := range names {
		number, isMark := strings.CutPrefix(name, formatPrefix)
		if version, _ := strconv.Atoi(number); isMark && version > 1 {
			return nil, fmt.Errorf("the spool has format %d, which needs a newer smsagent", version)
		}
		marked = marked || name == formatFile
	}
	s := &Spool{fs: fsys, hooks: hooks}
	if !marked {
		if err := s.create(formatFile, nil); err != nil {
			return nil, err
		}
	}
	return s, s.openDir(damagedDir, func(string) {})
}

// openDir makes dir if need be, and lists it. It syncs first: what a killed
// process left only in the page cache is about to be relied on. A disk that is
// full or read-only is reported, and what it holds can still be read.
func (s *Spool) openDir(dir string, each func(name string)) error {
	if err := errors.Join(s.makeDir(dir), s.fs.SyncDir(dir)); err != nil {
		s.wrote(err)
	}
	if err := s.fs.List(dir, each); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func (s *Spool) makeDir(dir string) error {
	if err := s.fs.Mkdir(dir); err != nil {
		return err
	}
	return s.fs.SyncDir(".")
}

// create makes a file's data durable, but not its name.
func (s *Spool) create(name string, data []byte) error {
	f, err := s.fs.Create(name)
	if errors.Is(err, fs.ErrNotExist) { // openDir could not make the directory
		if err = s.makeDir(path.Dir(name)); err == nil {
			f, err = s.fs.Create(name)
		}
	}
	if err != nil {
		return err
	}
	if len(data) > 0 {
		if _, err = f.Write(data); err == nil {
			err = f.Sync()
		}
	}
	return errors.Join(err, f.Close())
}

func write[T any](s *Spool, name string, value T) (err error) {
	data, err := encode(value)
	if err != nil {
		return err
	}
	defer func() { s.wrote(err) }()
	dir := path.Dir(name)
	partial := path.Join(dir, partialFile)
	if err := s.create(partial, data); err != nil {
		_ = s.fs.Remove(partial) // gives the space back; the next write replaces it anyway
		return err
	}
	if err := s.fs.Rename(partial, name); err != nil {
		return err
	}
	return s.fs.SyncDir(dir)
}

func read[T any](s *Spool, name string) (value T, err error) {
	data, err := s.fs.Read(name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return value, ErrNotFound
	case err == nil:
		if value, err = decode[T](data); err == nil {
			return value, nil
		}
	case !errors.Is(err, syscall.EIO) && !errors.Is(err, syscall.EBADMSG) && !errors.Is(err, syscall.EISDIR) && !errors.Is(err, fs.ErrPermission):
		return value, err // not the record's fault
	}

	// If it cannot be moved, as on a read-only disk, it is found again at the next start.
	aside := path.Join(damagedDir, strings.ReplaceAll(name, "/", "-"))
	if s.fs.Rename(name, aside) != nil {
		aside = name
	}
	if s.hooks.Damaged != nil {
		s.hooks.Damaged(aside, err)
	}
	return value, ErrNotFound
}

func (s *Spool) remove(name string) error {
	if err := s.fs.Remove(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
