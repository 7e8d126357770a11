package modem

import "strings"

// family is what sets a group of modems apart from plain 27.005.
type family struct {
	name    string
	matches func(identity string) bool // gets manufacturer and model, in lower case
	setup   []string                   // optional commands at the end of Init
	iccid   string
	codes   map[int]vendorCode // +CMS ERROR codes from 512
}

type vendorCode struct {
	verdict Verdict
	words   string
}

var generic = family{name: "generic", iccid: "AT+CCID"}

var families = []family{{
	name: "quectel-m",
	matches: func(identity string) bool {
		return strings.Contains(identity, "quectel_m") || strings.Contains(identity, "quectel m") ||
			strings.Contains(identity, "quectel_ltd m")
	},
	setup: []string{
		"AT+QCLASS0=1",        // store flash messages too, so that they survive a crash
		`AT+QEXTUNSOL="SM",1`, // announce a full store
	},
	iccid: "AT+QCCID",
	codes: map[int]vendorCode{
		512:  {TryLater, "the modem is not ready"},
		513:  {Hopeless, "the modem cannot take this message"},
		514:  {Hopeless, "the modem cannot take this message"},
		3513: {TryLater, "unread messages on the SIM"},
		3515: {TryLater, "the modem is not ready"},
		3517: {TryLater, "the modem is not ready"},
	},
}}

func familyOf(identity string) *family {
	for i := range families {
		if families[i].matches(strings.ToLower(identity)) {
			return &families[i]
		}
	}
	return &generic
}
