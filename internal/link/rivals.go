package link

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// ErrRival means that a program which is known to talk on a port has this one open.
var ErrRival = errors.New("the port is in use")

const (
	stopModemManager = "run 'systemctl disable --now ModemManager', or tell it by a udev rule to ignore the modem"
	stopConsole      = "turn the serial console off, on a Raspberry Pi with raspi-config"
	stopIt           = "stop that, or choose another port"
)

// remedies has the programs that use a port without locking it, by their name.
var remedies = map[string]string{
	"ModemManager": stopModemManager, "agetty": stopConsole, "getty": stopConsole, "login": stopConsole, "askfirst": stopConsole,
	"mgetty": stopIt, "pppd": stopIt, "gammu-smsd": stopIt, "smsd": stopIt, "ofonod": stopIt,
}

type process struct{ id, name string }

// holders returns the other processes that have path open. Of other users'
// processes, /proc shows only a getty's hold, by its command line.
func holders(proc, path string, onlyKnown bool) (found []process) {
	device, err := filepath.EvalSymlinks(path)
	entries, _ := os.ReadDir(proc)
	for _, entry := range entries {
		if id, notANumber := strconv.Atoi(entry.Name()); err != nil || notANumber != nil || id == os.Getpid() {
			continue
		}
		dir := filepath.Join(proc, entry.Name())
		comm, _ := os.ReadFile(dir + "/comm")
		name := strings.TrimSpace(string(comm))
		if onlyKnown && remedies[name] == "" {
			continue
		}
		commandLine, _ := os.ReadFile(dir + "/cmdline")
		descriptors, _ := filepath.Glob(dir + "/fd/*")
		if remedies[name] == stopConsole && slices.Contains(strings.Split(string(commandLine), "\x00"), filepath.Base(device)) ||
			slices.ContainsFunc(descriptors, func(fd string) bool { target, _ := os.Readlink(fd); return target == device }) {
			found = append(found, process{entry.Name(), name})
		}
	}
	return found
}

// blame continues "the port is in use".
func blame(holders []process) string {
	if len(holders) == 0 {
		return "by another program; stop that. If it is ModemManager, " + stopModemManager
	}
	var names []string
	remedy := stopIt
	for _, p := range holders {
		names = append(names, fmt.Sprintf("%s (process %s)", p.name, p.id))
		if known, ok := remedies[p.name]; ok {
			remedy = known
		}
	}
	return fmt.Sprintf("by %s; %s", strings.Join(names, " and "), remedy)
}
