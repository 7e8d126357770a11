package at

import "strings"

// URC is an unsolicited result code.
type URC struct {
	Line string
	// PDU is the second line of +CMT, +CDS and +CBM. It is empty if it never came.
	PDU string
}

// announcesPDU knows the two-line URCs of 27.005 §3.4.1.
func announcesPDU(line string) bool { return hasAnyPrefix(line, "+CMT:", "+CDS:", "+CBM:") }

// isURC judges a line that does not carry the current command's prefix.
func isURC(line string) bool {
	switch line {
	case "RING", "NO CARRIER", "RDY", "Call Ready", "SMS Ready", "SMS DONE", "PB DONE", "POWERED DOWN":
		return true
	}
	return isExtended(line) || hasAnyPrefix(line, "NORMAL POWER ", "UNDER_VOLTAGE", "UNDER-VOLTAGE", "OVER_VOLTAGE", "OVER-VOLTAGE")
}

// isExtended reports whether s starts like the name of an extended command:
// "+" in the standards, another mark for some vendors, then a letter.
func isExtended(s string) bool {
	return len(s) >= 2 && strings.ContainsRune("+^*#%$", rune(s[0])) && s[1] >= 'A' && s[1] <= 'Z'
}
