package modem

import (
	"encoding/hex"
	"strings"
	"time"

	"github.com/smsagent/smsagent/modem/at"
	"github.com/smsagent/smsagent/pdu"
)

// entry is one stored message as +CMGR or +CMGL shows it (27.005 §4.1, §4.2).
type entry struct {
	index    int
	outgoing bool
	length   int // of the TPDU, as the header gives it
	hex      string
}

// parseEntries skips headers that are not those of PDU mode, so that a text
// from a modem that fell back to text mode is never mistaken for a PDU.
func parseEntries(reply []string, prefix string) []entry {
	var entries []entry
	var current *entry
	for _, line := range reply {
		header := values(at.Fields(line, prefix))
		if header == nil {
			// Of the lines after a header, the rest is noise.
			if current != nil && !current.intact() && len(line) > len(current.hex) {
				current.hex = line
			}
			continue
		}
		var e entry
		if prefix == "+CMGL:" {
			e.index, header = header.number(0), header[1:]
		}
		status := header.text(0)
		e.outgoing = status == "2" || status == "3" || strings.HasPrefix(status, "STO")
		e.length = header.number(len(header) - 1)
		if current = nil; e.index >= 0 && e.length >= 0 && len(header) <= 3 {
			entries = append(entries, e)
			current = &entries[len(entries)-1]
		}
	}
	return entries
}

func (e entry) received() bool { return !e.outgoing && e.hex != "" }

func (e entry) intact() bool {
	b, err := hex.DecodeString(e.hex)
	return err == nil && e.length > 0 && len(pdu.TPDU(b)) == e.length
}

func (e entry) sentAt() time.Time {
	switch m := decodeHex(withServiceCentre(e.hex, e.length)).(type) {
	case *pdu.Deliver:
		return m.SentAt
	case *pdu.StatusReport:
		return m.DischargedAt
	}
	return time.Time{}
}

// withServiceCentre adds an empty service-centre field where the modem left it
// out, as some do for reports. The length then counts the whole line.
func withServiceCentre(line string, length int) string {
	if len(line) == 2*length && decodeHex("00"+line) != nil {
		return "00" + line
	}
	return line
}

// decodeHex returns nil for a line that is no PDU.
func decodeHex(line string) pdu.Message {
	b, err := hex.DecodeString(line)
	if err != nil {
		return nil
	}
	m, _ := pdu.Decode(b)
	return m
}
