package modemtest

import (
	"fmt"
	"slices"
	"time"

	"github.com/smsagent/smsagent/pdu"
)

// centre is the message centre.
type centre struct {
	held      [][]byte // for the modem, oldest first
	sent      []Sent
	reference byte // the last TP-MR
	concat    byte // the last reference of Deliver
}

// Sent is a part that reached the centre.
type Sent struct {
	*pdu.Submit // with the reference that the modem gave it
	At          time.Time
}

// Deliver sends a text to the modem, in as many parts as it needs. from is a
// number or a name. The centre holds the parts while the modem is off the
// network or its store is full.
func (m *Modem) Deliver(from, text string) error {
	sender, err := pdu.ParseNumber(from)
	if err != nil {
		sender = pdu.Address{Type: pdu.AddressAlphanumeric, Value: from}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.centre.concat++
	parts, err := pdu.SplitText(text, pdu.Options{Reference: uint16(m.centre.concat)})
	if err != nil {
		return err
	}
	for _, part := range parts {
		if err := m.hold(&pdu.Deliver{ServiceCentre: centreAddress(), From: sender, SentAt: m.now(), UserData: part}); err != nil {
			return err
		}
	}
	m.pump()
	return nil
}

// DeliverPDU sends any bytes to the modem, service-centre field first.
func (m *Modem) DeliverPDU(b []byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.centre.held = append(m.centre.held, slices.Clone(b))
	m.pump()
}

// Report sends the modem a status report on a part.
func (m *Modem) Report(part Sent, status pdu.Status) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	defer m.pump()
	return m.holdReport(part, status)
}

// Sent returns the parts that have reached the centre.
func (m *Modem) Sent() []Sent {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.centre.sent)
}

// Held returns the number of PDUs that wait at the centre.
func (m *Modem) Held() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return len(m.centre.held)
}

func centreAddress() pdu.Address {
	return pdu.Address{Type: pdu.AddressInternational, Value: serviceCentre[1:]}
}

func (m *Modem) now() time.Time { return time.Now().In(m.options.Zone) }

func (m *Modem) hold(message pdu.Message) error {
	b, err := message.MarshalBinary()
	if err == nil {
		m.centre.held = append(m.centre.held, b)
	}
	return err
}

func (m *Modem) holdReport(part Sent, status pdu.Status) error {
	return m.hold(&pdu.StatusReport{
		ServiceCentre: centreAddress(), To: part.To, Reference: part.Reference,
		SentAt: part.At, DischargedAt: m.now(), Status: status,
	})
}

func (m *Modem) send(c call) result {
	return m.promptForPDU(c, func(b []byte) result {
		message, _ := pdu.Decode(b)
		submit, isSubmit := message.(*pdu.Submit)
		switch {
		case !isSubmit:
			return smsInvalidPDU
		case submit.ServiceCentre.Value == "" && m.sim.serviceCentre == "":
			return smsNoCentre
		case !m.onNetwork():
			return smsNoNetwork
		}
		m.centre.reference++
		submit.Reference = m.centre.reference
		part := Sent{Submit: submit, At: m.now()}
		m.centre.sent = append(m.centre.sent, part)
		if m.options.OnSend != nil {
			m.options.OnSend(part)
		}
		m.pause(m.options.SendTime)
		if submit.StatusReport && !m.options.ManualReports && m.holdReport(part, 0) != nil {
			return smsInvalidPDU
		}
		return answer("+CMGS: %d", submit.Reference)
	})
}

// pump passes on what the centre holds, as far as the modem can take it.
func (m *Modem) pump() {
	if m.hung || !m.onNetwork() || m.input.body != nil {
		return
	}
	blocked := false // a full store holds up messages, but not reports
	m.centre.held = slices.DeleteFunc(m.centre.held, func(b []byte) bool {
		message, _ := pdu.Decode(b)
		if _, isReport := message.(*pdu.StatusReport); isReport {
			return m.routeReport(b)
		}
		class := -1
		if d, isDeliver := message.(*pdu.Deliver); isDeliver {
			if c, has := d.DCS.Class(); has {
				class = c
			}
		}
		blocked = blocked || !m.routeMessage(b, class)
		return !blocked
	})
}

// routeMessage follows the table for <mt> in 27.005 §3.4.1, and §4.3 of the note.
func (m *Modem) routeMessage(b []byte, class int) (taken bool) {
	s, store := m.settings, m.memory.receiving
	if s.deliver == 2 && class != 2 || s.deliver == 3 && class == 3 || class == 0 && s.storeClass0 == 0 {
		m.announce(fmt.Sprintf("+CMT: ,%d\r\n%X", len(pdu.TPDU(b)), b))
		return true
	}
	if class == 2 {
		store = "SM"
	}
	index, stored := m.memory.put(store, &record{state: unread, pdu: b})
	if stored && s.deliver != 0 {
		m.announce(fmt.Sprintf("+CMTI: %q,%d", store, index))
	}
	if stored && m.memory.full(store) && s.announceFull == 1 {
		m.say("+TSMSINFO: " + smsMemoryFull.failure.detail(s.errorStyle))
	}
	return stored
}

func (m *Modem) routeReport(b []byte) (taken bool) {
	switch m.settings.reports {
	case 1:
		m.announce(fmt.Sprintf("+CDS: %d\r\n%X", len(pdu.TPDU(b)), b))
	case 2:
		index, stored := m.memory.put("SR", &record{state: unread, pdu: b})
		if !stored {
			return false
		}
		m.announce(fmt.Sprintf(`+CDSI: "SR",%d`, index))
	}
	return true
}

func (m *Modem) announce(notice string) {
	if m.settings.mode != 0 && !m.quiet {
		m.say(notice)
	}
}
