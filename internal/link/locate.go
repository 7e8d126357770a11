package link

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/smsagent/smsagent/internal/config"
)

// ErrAmbiguous means that modem.device is "auto", and several modems fit.
var ErrAmbiguous = errors.New("several modems are plugged in")

// locator finds the port, and finds it again when it comes back under another name.
type locator struct {
	device   string // modem.device
	sys, dev string
	last     usbPort // the zero value until a port on USB has been found
}

func (l *locator) locate() (path string, err error) {
	if l.last.device != "" {
		for _, port := range usbPorts(l.sys) {
			if port.device == l.last.device && port.number == l.last.number && port.id == l.last.id {
				return l.choose(port), nil
			}
		}
	}
	if l.device == config.AutoDevice {
		return l.search()
	}

	target, _ := filepath.EvalSymlinks(l.device) // if it is not there, opening it tells why
	port, onUSB := usbPortOf(l.sys, filepath.Base(target))
	switch {
	case onUSB && l.last.device != "" && (port.id != l.last.id || port.number != l.last.number):
		return "", fmt.Errorf("%s now belongs to another device, and the modem's port is gone: %w", l.device, fs.ErrNotExist)
	case onUSB:
		l.last = port
	}
	return l.device, nil
}

func (l *locator) choose(port usbPort) string {
	l.last = port
	return filepath.Join(l.dev, port.tty)
}

func (l *locator) search() (string, error) {
	found := atPorts(usbPorts(l.sys))
	switch len(found) {
	case 0:
		return "", noModemError{}
	case 1:
		return l.choose(found[0]), nil
	}
	var choices []string
	for _, port := range found {
		choices = append(choices, fmt.Sprintf("%s (%s %s)", l.lastingName(port.tty), port.id, port.product))
	}
	return "", fmt.Errorf("%w; set modem.device to one of %s", ErrAmbiguous, strings.Join(choices, ", "))
}

// lastingName prefers udev's link for the socket, which also tells equal modems apart.
func (l *locator) lastingName(tty string) string {
	links, _ := filepath.Glob(filepath.Join(l.dev, "serial/by-path/*"))
	if i := slices.IndexFunc(links, func(link string) bool {
		target, _ := os.Readlink(link)
		return filepath.Base(target) == tty
	}); i >= 0 {
		return links[i]
	}
	return filepath.Join(l.dev, tty)
}

// portName is for [modem.Config.Port].
func (l *locator) portName(path string) string {
	switch {
	case l.last.device != "":
		return l.last.quectelName()
	case strings.Contains(path, "ttyUSB"), strings.Contains(path, "usb-"): // without sysfs, as in a container
		return "usbat"
	}
	return "uart1"
}

type noModemError struct{}

func (noModemError) Error() string {
	return "no known USB modem is plugged in; for one on a serial line or of another make, set modem.device, such as /dev/serial0"
}

func (noModemError) Unwrap() error { return fs.ErrNotExist }
