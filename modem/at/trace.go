package at

import "strings"

// isSecret knows the commands that carry a PIN or a password (27.007 §7.4, §7.5, §8.3).
func isSecret(line string) bool {
	upper := strings.ToUpper(line)
	return strings.Contains(upper, "CPIN=") || strings.Contains(upper, "CLCK=") || strings.Contains(upper, "CPWD=")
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
