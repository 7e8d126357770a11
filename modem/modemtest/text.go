package modemtest

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"slices"
	"time"

	"github.com/smsagent/smsagent/pdu"
)

var stateWords = []string{"REC UNREAD", "REC READ", "STO UNSENT", "STO SENT", "ALL"}

// mostJoined is how many parts Quectel's text mode makes of one text.
const mostJoined = 5

func (m *Modem) timeStamp(t time.Time) string {
	layout := "06/01/02,15:04:05"
	if m.model.joinsTexts {
		layout = "2006/01/02 15:04:05"
	}
	_, offset := t.Zone()
	return fmt.Sprintf(`"%s%+03d"`, t.Format(layout), offset/900)
}

func (m *Modem) address(a pdu.Address) string { return `"` + m.encodeString(a.String()) + `"` }

// body returns <length> and <data>.
func (m *Modem) body(b []byte, u pdu.UserData) (length int, data string) {
	switch {
	case len(u.Header) > 0 && !m.model.joinsTexts: // the whole of TP-UD, as octets
		header := 1
		for _, element := range u.Header {
			header += 2 + len(element.Data)
		}
		length = header + len(u.Payload)
		if u.DCS.Encoding() == pdu.GSM7 {
			length = (((header*8+6)/7+len(u.Payload))*7 + 7) / 8
		}
		return length, fmt.Sprintf("%X", b[len(b)-length:])
	case u.DCS.Encoding() == pdu.GSM7:
		return len(u.Payload), m.showSeptets(u)
	}
	return len(u.Payload), fmt.Sprintf("%X", u.Payload)
}

// showText prints a PDU in text mode, from the address on (27.005 §3.4). A
// listing has fewer details than a reading.
func (m *Modem) showText(b []byte, listing bool) string {
	message, _ := pdu.Decode(b)
	var head, details string
	var content pdu.UserData
	var party, centre pdu.Address
	switch t := message.(type) {
	case *pdu.StatusReport:
		return fmt.Sprintf("%d,%d,%s,%d,%s,%s,%d", pdu.TPDU(b)[0], t.Reference, m.address(t.To), t.To.Type, m.timeStamp(t.SentAt), m.timeStamp(t.DischargedAt), t.Status)
	case *pdu.Deliver:
		content, party, centre = m.joined(t), t.From, t.ServiceCentre
		head, details = `,"",`+m.timeStamp(t.SentAt), fmt.Sprintf("%d,%d,%d", pdu.TPDU(b)[0], t.Protocol, t.DCS)
	case *pdu.Submit:
		content, party, centre = t.UserData, t.To, t.ServiceCentre
		head, details = `,""`, fmt.Sprintf("%d,%d,%d,%d", pdu.TPDU(b)[0], t.Protocol, t.DCS, m.settings.submit.validity)
		if listing {
			head += ","
		}
	default:
		return fmt.Sprintf("\"\",\"\"\r\n%X", b)
	}

	length, data := m.body(b, content)
	switch {
	case m.settings.showHeaders == 0:
	case listing:
		head += fmt.Sprintf(",%d,%d", party.Type, length)
	default:
		head += fmt.Sprintf(",%d,%s,%s,%d,%d", party.Type, details, m.address(centre), centre.Type, length)
	}
	return m.address(party) + head + "\r\n" + data
}

// siblings returns the slots of the long message that d begins, in the order of its parts.
func (m *Modem) siblings(d *pdu.Deliver) (slots []**record) {
	first, long := d.Header.Concat()
	if !long || first.Part != 1 || !m.model.joinsTexts || !m.textMode() {
		return nil
	}
	number := map[**record]int{}
	for _, slot := range m.memory.slots(m.memory.reading) {
		if other := (*slot).deliver(); other != nil && other.From == d.From {
			if c, _ := other.Header.Concat(); c.Reference == first.Reference && c.Parts == first.Parts {
				slots, number[slot] = append(slots, slot), c.Part
			}
		}
	}
	slices.SortFunc(slots, func(a, b **record) int { return cmp.Compare(number[a], number[b]) })
	return slots
}

func (m *Modem) joined(d *pdu.Deliver) pdu.UserData {
	whole := d.UserData
	if siblings := m.siblings(d); siblings != nil {
		whole.Payload = nil
		for _, slot := range siblings {
			whole.Payload = append(whole.Payload, (*slot).deliver().Payload...)
		}
	}
	return whole
}

// promptForText asks for a text for the address in the first argument, and hands its PDUs to use.
func (m *Modem) promptForText(c call, use func(...[]byte) result) result {
	submit := pdu.Submit{}
	if c.form == set {
		number, valid := m.decodeString(c.args[0])
		var err error
		if submit.To, err = pdu.ParseNumber(number); err != nil || !valid {
			return smsInvalidText
		}
	}
	m.input.body = func(typed string) result {
		p := m.settings.submit
		parts := m.splitTyped(typed, pdu.DCS(p.dcs))
		if len(parts) == 0 || len(parts) > mostJoined || len(parts) > 1 && !m.model.joinsTexts {
			return smsInvalidText
		}
		submit.StatusReport, submit.Protocol = p.firstOctet == 49, byte(p.protocol)
		submit.Validity = pdu.Validity{Format: pdu.ValidityRelative, Period: relativePeriod(p.validity)}
		pdus := make([][]byte, len(parts))
		for i, part := range parts {
			submit.UserData, submit.DCS = part, pdu.DCS(p.dcs)
			var err error
			if pdus[i], err = submit.MarshalBinary(); err != nil {
				return smsInvalidText
			}
		}
		return use(pdus...)
	}
	return ok
}

// splitTyped returns nil for what cannot be sent.
func (m *Modem) splitTyped(typed string, dcs pdu.DCS) (parts []pdu.UserData) {
	m.centre.concat++
	options := pdu.Options{Encoding: dcs.Encoding(), Reference: 0x100 + uint16(m.centre.concat)}
	if options.Encoding == pdu.Binary {
		if data, err := hex.DecodeString(typed); err == nil {
			parts, _ = pdu.SplitData(data, pdu.Options{Reference: options.Reference})
		}
	} else if text, valid := m.typedText(typed, options.Encoding); valid {
		parts, _ = pdu.SplitText(text, options)
	}
	return parts
}

// relativePeriod is table 31 of the note.
func relativePeriod(vp int) time.Duration {
	const day = 24 * time.Hour
	switch n := time.Duration(vp); {
	case vp <= 143:
		return (n + 1) * 5 * time.Minute
	case vp <= 167:
		return 12*time.Hour + (n-143)*30*time.Minute
	case vp <= 196:
		return (n - 166) * day
	default:
		return (n - 192) * 7 * day
	}
}
