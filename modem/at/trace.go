package at

import (
	"slices"
	"strings"
)

// secretCommands carry a PIN (27.007 §7.4, §7.5, §8.3), or the password of a data
// connection (§10.1.31, and the vendors' own).
var secretCommands = []string{
	"CPIN=", "CLCK=", "CPWD=", "AUTH=",
	"AUTHDATA=", "AUTHREQ=", "CNCFG=", "CSTT=", "NDISDUP=", "PASSW=", "QCPDPP=", "QICSGP=", "QIREGAPP=", "SAPBR=", "UPSD=",
}

func isSecret(line string) bool {
	upper := strings.ToUpper(line)
	return slices.ContainsFunc(secretCommands, func(command string) bool { return strings.Contains(upper, command) })
}

// trace masks a secret command and its echo. While one is under way it masks
// all but result codes and URCs, since noise can break an echo into pieces.
func (c *Conn) trace(sent bool, line string, inSecret bool) {
	if c.options.Trace == nil {
		return
	}
	if final, _ := parseFinal(line); isSecret(line) {
		line = Command{Line: line}.name() + "=(masked)"
	} else if inSecret && !final && (!isURC(line) || strings.Contains(line, `"`)) {
		line = "(masked)"
	}
	if sent {
		line = strings.TrimSuffix(line, "\r")
	}
	c.options.Trace(sent, line)
}
