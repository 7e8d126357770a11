package modem

import (
	"strings"

	"github.com/smsagent/smsagent/modem/at"
)

// NoticeKind says what a [Notice] is about.
type NoticeKind int

// The kinds of notice. Later versions may add to them.
const (
	// Stored: a message or a status report waits in Slot.
	Stored NoticeKind = iota + 1
	// Direct: PDU holds a message or a status report that the modem has not
	// stored. This is the only copy.
	Direct
	// Unread: storage is full, or holds messages in unknown slots. Sweep it.
	Unread
	// Changed: the modem has started or stopped, or its SIM or registration has
	// changed. Status tells more.
	Changed
)

// Notice is something that the modem said unasked.
type Notice struct {
	Kind NoticeKind
	Slot Slot
	PDU  string // as for [Keep]; empty if the line was lost
}

func (m *Modem) notify(urc at.URC) {
	if notice, ok := parseNotice(urc); ok && m.config.Notify != nil {
		m.config.Notify(notice)
	}
}

func parseNotice(urc at.URC) (Notice, bool) {
	name, _, _ := strings.Cut(urc.Line, ":")
	fields := values(at.Fields(urc.Line, name+":"))
	switch name {
	case "+CMTI", "+CDSI":
		if slot := (Slot{fields.text(0), fields.number(1)}); isStoreName(slot.Store) && slot.Index >= 0 {
			return Notice{Kind: Stored, Slot: slot}, true
		}
		return Notice{Kind: Unread}, true
	case "+CMT", "+CDS":
		return Notice{Kind: Direct, PDU: withServiceCentre(urc.PDU, fields.number(len(fields)-1))}, true
	case "+TSMSINFO":
		return Notice{Kind: Unread}, true
	case "+CREG", "+CEREG", "+CPIN", "+CFUN", "RDY", "Call Ready", "SMS Ready", "NORMAL POWER DOWN":
		return Notice{Kind: Changed}, true
	}
	return Notice{}, false
}
