package spool

import (
	"fmt"
	"syscall"
)

// Space is what a file system has and has left. A total of 0 means that it has no such limit.
type Space struct {
	Bytes, FreeBytes int64
	Files, FreeFiles int64
}

// The reserve is for the records that work is under way on. Without it, a disk
// that is full of requests could never note that one was sent.
const (
	reservedBytes = 256 << 10
	reservedFiles = 32
)

var errNoRoom = fmt.Errorf("%w, but for a small reserve", syscall.ENOSPC)

// Room returns nil if the disk can take new work. Hooks.Wrote hears of it when it
// cannot, and when it can again.
func (s *Spool) Room() error {
	err := s.room()
	if wasTight := s.tight.Swap(err != nil); err != nil || wasTight {
		s.wrote(err)
	}
	return err
}

func (s *Spool) room() error {
	space, err := s.fs.Space()
	if err == nil && (space.FreeBytes < min(reservedBytes, space.Bytes/8) || space.FreeFiles < min(reservedFiles, space.Files/8)) {
		return errNoRoom
	}
	return nil // if it cannot be asked, writing will tell
}

// wrote keeps a write into the reserve from looking like the end of the trouble.
func (s *Spool) wrote(err error) {
	if err == nil && s.tight.Load() {
		err = s.room()
		s.tight.Store(err != nil)
	}
	if s.hooks.Wrote != nil {
		s.hooks.Wrote(err)
	}
}
