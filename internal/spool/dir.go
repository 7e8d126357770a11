package spool

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// Dir is the [FS] of a real directory, held by this process alone. What it
// creates is private to the user.
type Dir struct {
	root string
	lock *os.File
}

// OpenDir makes the directory if need be, and locks it until Close or the end of
// the process.
func OpenDir(root string) (*Dir, error) {
	if err := makeDirs(filepath.Clean(root)); err != nil {
		return nil, err
	}
	// Locking the directory itself leaves no lock file that someone might delete.
	lock, err := os.Open(root)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		_ = lock.Close()
		if errors.Is(err, syscall.EWOULDBLOCK) {
			return nil, fmt.Errorf("%s is in use by another smsagent; each needs a state directory of its own", root)
		}
		return nil, fmt.Errorf("locking %s: %w", root, err)
	}
	return &Dir{root, lock}, nil
}

// makeDirs is os.MkdirAll that also makes the new directories durable.
func makeDirs(dir string) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	parent := filepath.Dir(dir)
	if err := makeDirs(parent); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	return syncDir(parent)
}

func syncDir(dir string) error {
	f, err := os.Open(dir)
	if err != nil {
		return err
	}
	if err = f.Sync(); errors.Is(err, syscall.EINVAL) { // a file system without that notion
		err = nil
	}
	return errors.Join(err, f.Close())
}

// Close releases the lock.
func (d *Dir) Close() error { return d.lock.Close() }

func (d *Dir) path(name string) string { return filepath.Join(d.root, name) }

// Mkdir implements [FS].
func (d *Dir) Mkdir(name string) error { return os.MkdirAll(d.path(name), 0o700) }

// List implements [FS].
func (d *Dir) List(dir string) ([]string, error) {
	f, err := os.Open(d.path(dir))
	if err != nil {
		return nil, err
	}
	names, err := f.Readdirnames(0)
	return names, errors.Join(err, f.Close())
}

// Read implements [FS].
func (d *Dir) Read(name string) ([]byte, error) { return os.ReadFile(d.path(name)) }

// Write implements [FS].
func (d *Dir) Write(name string, data []byte) error {
	f, err := os.OpenFile(d.path(name), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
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

// Rename implements [FS].
func (d *Dir) Rename(from, to string) error { return os.Rename(d.path(from), d.path(to)) }

// Remove implements [FS].
func (d *Dir) Remove(name string) error { return os.Remove(d.path(name)) }

// SyncDir implements [FS].
func (d *Dir) SyncDir(dir string) error { return syncDir(d.path(dir)) }
