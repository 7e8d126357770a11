package modem

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"
	"syscall"

	"go.bug.st/serial"
)

// ErrPortBusy means that another program has the port for itself.
var ErrPortBusy = errors.New("the port is in use")

// OpenSerial opens a serial device, 8N1 without flow control, for this process alone.
func OpenSerial(path string, baud int) (io.ReadWriteCloser, error) {
	// The library's TIOCEXCL does not stop root, and opening changes the line's
	// settings. So a lock on a descriptor of our own comes first.
	lock, err := syscall.Open(path, syscall.O_RDWR|syscall.O_NOCTTY|syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0)
	if err != nil {
		return nil, explainOpen(path, err)
	}
	var port serial.Port
	if err = syscall.Flock(lock, syscall.LOCK_EX|syscall.LOCK_NB); err == nil {
		port, err = serial.Open(path, &serial.Mode{BaudRate: baud})
	}
	if err != nil {
		_ = syscall.Close(lock)
		return nil, explainOpen(path, err)
	}
	closeOnExec(lock)
	return &serialPort{port: port, lock: os.NewFile(uintptr(lock), path)}, nil
}

func explainOpen(path string, err error) error {
	switch {
	case errors.Is(err, syscall.EBUSY), errors.Is(err, syscall.EWOULDBLOCK):
		return fmt.Errorf("%s: %w", path, ErrPortBusy)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%s: %w; add the user to the device's group, usually dialout", path, err)
	}
	return fmt.Errorf("%s: %w", path, err)
}

// closeOnExec marks the library's descriptor, or a program started later would keep the port open.
func closeOnExec(lock int) {
	const descriptors = "/proc/self/fd/"
	device, err := os.Readlink(descriptors + strconv.Itoa(lock))
	entries, _ := os.ReadDir(descriptors)
	for _, entry := range entries {
		if target, _ := os.Readlink(descriptors + entry.Name()); err == nil && target == device {
			fd, _ := strconv.Atoi(entry.Name())
			syscall.CloseOnExec(fd)
		}
	}
}

type serialPort struct {
	port serial.Port
	lock *os.File
}

func (p *serialPort) Read(b []byte) (int, error) {
	n, err := p.port.Read(b)
	if e, ok := errors.AsType[*serial.PortError](err); ok && e.Code() == serial.PortClosed {
		err = errors.New("the device is gone")
	}
	return n, err
}

// Write completes the short writes that the library passes on.
func (p *serialPort) Write(b []byte) (written int, err error) {
	for written < len(b) && (err == nil || errors.Is(err, syscall.EINTR)) {
		var n int
		n, err = p.port.Write(b[written:])
		written += n
	}
	return written, err
}

// Close first drops unsent output: the kernel would wait for it to drain, and
// the rest of an abandoned part must not reach the modem later.
func (p *serialPort) Close() error {
	_ = p.port.ResetOutputBuffer() // fails on a device that is gone, which needs none
	return errors.Join(p.port.Close(), p.lock.Close())
}
