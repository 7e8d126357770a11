package modemtest

import (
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

	unacknowledged []byte // forwarded, and waiting for AT+CNMA
	ackBy          time.Time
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
