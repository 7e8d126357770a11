package link

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// usbPort is a serial port on a USB device, as sysfs describes it. Reading that
// opens no port.
type usbPort struct {
	tty            string // such as "ttyUSB2"
	device         string // its place on the bus, such as "1-1.3"
	number         int    // of the interface
	id             string // vendor and product, such as "2c7c:0125"
	product        string
	interfaceClass string // class, subclass and protocol, such as "ff/01/02"
}

// atInterfaces has the interface of the AT port that carries URCs. It goes by
// the interface, as the numbers of ttyUSB depend on what else is plugged in.
var atInterfaces = map[string]int{
	"2c7c:0121": 2, "2c7c:0125": 2, "2c7c:0296": 2, // Quectel EC21, EC25 and EG25, BG96
	"2c7c:0901": 2, "2c7c:6002": 3, "2c7c:6005": 3, "2c7c:6026": 3, // EC200U, S, A, T
	"1e0e:9001": 2, "1e0e:9011": 4, // SIMCom SIM7000 and SIM7600, A7600
	"12d1:1001": 2, "12d1:140c": 3, "12d1:1506": 3, "12d1:1436": 4, // Huawei
	"1bc7:1201": 4, "1bc7:1101": 1, // Telit LE910C1, ME910C1
	"19d2:0031": 3, "19d2:0016": 2, "19d2:0017": 2, // ZTE
}

const huawei, quectel = "12d1:", "2c7c:"

func usbPorts(sys string) (ports []usbPort) {
	entries, _ := os.ReadDir(filepath.Join(sys, "class/tty"))
	for _, entry := range entries {
		if port, ok := usbPortOf(sys, entry.Name()); ok {
			ports = append(ports, port)
		}
	}
	return ports
}

func usbPortOf(sys, tty string) (port usbPort, ok bool) {
	if !strings.HasPrefix(tty, "ttyUSB") && !strings.HasPrefix(tty, "ttyACM") {
		return port, false
	}
	dir, err := filepath.EvalSymlinks(filepath.Join(sys, "class/tty", tty, "device"))
	read := func(name string) string {
		content, _ := os.ReadFile(filepath.Join(dir, name))
		return strings.TrimSpace(string(content))
	}
	if read("bInterfaceNumber") == "" { // a ttyUSB has a directory of its own below the interface's
		dir = filepath.Dir(dir)
	}
	number, numberErr := strconv.ParseUint(read("bInterfaceNumber"), 16, 8)
	return usbPort{
		tty: tty, device: filepath.Base(filepath.Dir(dir)), number: int(number),
		id: read("../idVendor") + ":" + read("../idProduct"), product: read("../product"),
		interfaceClass: read("bInterfaceClass") + "/" + read("bInterfaceSubClass") + "/" + read("bInterfaceProtocol"),
	}, cmp.Or(err, numberErr) == nil
}

// atPorts returns one port for each known modem.
func atPorts(ports []usbPort) []usbPort {
	// Huawei marks the port, and uses one product id for several layouts.
	marked := func(p usbPort) bool {
		return strings.HasPrefix(p.id, huawei) && (p.interfaceClass == "ff/01/02" || p.interfaceClass == "ff/02/02")
	}
	return slices.DeleteFunc(slices.Clone(ports), func(p usbPort) bool {
		number, listed := atInterfaces[p.id]
		otherMarked := slices.ContainsFunc(ports, func(other usbPort) bool { return other.device == p.device && marked(other) })
		return !marked(p) && (!listed || number != p.number || otherMarked)
	})
}

// quectelName returns what a Quectel module calls the line, for routing its URCs there.
func (p usbPort) quectelName() string {
	switch number, listed := atInterfaces[p.id]; {
	case !strings.HasPrefix(p.id, quectel): // a USB-to-serial adapter
		return "uart1"
	case listed && p.number == number+1:
		return "usbmodem"
	}
	return "usbat"
}
