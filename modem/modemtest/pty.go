package modemtest

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// OpenPTY connects the modem to a new pseudo-terminal, in place of the line
// before, and returns the device for the host to open. Hosts may come and go.
func (m *Modem) OpenPTY() (path string, err error) {
	master, slave, err := pty.Open()
	if err != nil {
		return "", fmt.Errorf("opening a pseudo-terminal: %w", err)
	}
	defer master.Close() //nolint:errcheck // only its duplicate is used

	// A duplicate that does not block lets Close interrupt Read. Raw mode keeps
	// the terminal from echoing the modem's words back before a host has set it up.
	fd, err := unix.FcntlInt(master.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return "", errors.Join(err, slave.Close())
	}
	_, rawErr := term.MakeRaw(int(slave.Fd()))
	err = errors.Join(rawErr, unix.SetNonblock(fd, true))
	t := &terminal{File: os.NewFile(uintptr(fd), master.Name()), slave: slave}
	if err != nil {
		return "", errors.Join(err, t.Close())
	}
	m.attach(t)
	return slave.Name(), nil
}

// terminal holds the host's end open too, or reading would fail between hosts.
type terminal struct {
	*os.File
	slave *os.File
}

// Read also lifts the host's TIOCEXCL. A real port drops that at its last close,
// but this one is never closed, so a killed host would lock out its successor.
func (t *terminal) Read(b []byte) (int, error) {
	n, err := t.File.Read(b)
	if raw, rawErr := t.slave.SyscallConn(); rawErr == nil {
		_ = raw.Control(func(fd uintptr) { _ = unix.IoctlSetInt(int(fd), unix.TIOCNXCL, 0) })
	}
	return n, err
}

func (t *terminal) Close() error { return errors.Join(t.File.Close(), t.slave.Close()) }

// sleepExactly is for the time of a few bytes, which Go's timers round up to a millisecond.
func sleepExactly(d time.Duration) {
	for end := time.Now().Add(d); d > 0; d = time.Until(end) {
		_, _ = unix.Select(0, nil, nil, nil, new(unix.NsecToTimeval(int64(d)))) // if a signal cuts it short, the rest follows
	}
}
