package pdu_test

import (
	"bytes"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/smsagent/smsagent/pdu"
)

const stamp = "62 21 81 02 00 00 00" // 2026-12-18 20:00:00 UTC

func TestErrorsNameFieldAndOffset(t *testing.T) {
	for _, c := range []struct {
		pdu, field string
		offset     int
	}{
		{"", "service centre", 0},
		{"FF 91", "service centre", 0},
		{"07 91 21", "service centre", 2},
		{"00", "first octet", 1},
		{"00 04 15 91", "TP-OA", 2},
		{"00 04 04 91 21", "TP-OA", 4},
		{"00 04 02 81 21 00 00 62 21", "TP-SCTS", 7},
		{"00 04 02 81 21 00 00" + stamp + "A1", "TP-UDL", 14},
		{"00 04 02 81 21 00 08" + stamp + "8D", "TP-UDL", 14},
		{"00 04 02 81 21 00 00" + stamp + "05 C8", "TP-UD", 15},
		{"00 44 02 81 21 00 04" + stamp + "02 05 00", "TP-UDHL", 15},
		{"00 09 00 02 81 21 00 00 07000000000000 00", "TP-VP", 8},
		{"00 06 01 02 81 21" + stamp + stamp, "TP-ST", 20},
	} {
		_, err := pdu.Decode(fromHex(t, c.pdu))
		if e, ok := errors.AsType[*pdu.DecodeError](err); !ok || e.Field != c.field || e.Offset != c.offset {
			t.Errorf("%s: got %v, want an error in %s at %d", c.pdu, err, c.field, c.offset)
		}
	}
}

func TestAddresses(t *testing.T) {
	for field, want := range map[string]string{
		"00 81":                      "",
		"00 91":                      "",
		"03 91 21F3":                 "+123",
		"04 A1 2143":                 "1234",
		"03 81 2143":                 "1234", // a digit in the place of the filler
		"04 B9 2143":                 "1234",
		"05 C1 BADCFE":               "*#abc",
		"04 81 21F3":                 "123", // the length counts the filler
		"07 D0 D0 7A 1B 0E":          "Pump",
		"0D D0 31D98C56B3DD00":       "1234567",
		"0E D0 31D98C56B3DD00":       "1234567", // the length counts whole octets
		"0E D0 31D98C56B3DD70":       "12345678",
		"14 81 21436587092143658709": "12345678901234567890",
	} {
		if got := decode[*pdu.Deliver](t, "00 04"+field+"00 00"+stamp+"00").From.String(); got != want {
			t.Errorf("%s: got %q, want %q", field, got, want)
		}
	}
}

func TestParseNumberRefuses(t *testing.T) {
	for _, s := range []string{"", "+", "12a", "1 2", "++1", "1\r", strings.Repeat("1", 21)} {
		if a, err := pdu.ParseNumber(s); err == nil {
			t.Errorf("%q gave %v", s, a)
		}
	}
}

func TestTimeStamps(t *testing.T) {
	const none = "0001-01-01T00:00:00Z"
	for field, want := range map[string]string{
		"62 21 81 02 00 00 32": "2026-12-18T20:00:00+05:45",
		"62 21 81 02 00 00 49": "2026-12-18T20:00:00-03:30",
		"99 30 92 51 61 95 80": "1999-03-29T15:16:59+02:00",
		"00 00 00 00 00 00 00": none,
		"62 40 13 00 00 00 00": none, // 31 April
		"FF FF FF FF FF FF FF": none,
	} {
		got := decode[*pdu.Deliver](t, "00 04 02 81 21 00 00"+field+"00").SentAt.Format(time.RFC3339)
		if got != want {
			t.Errorf("%s: got %s, want %s", field, got, want)
		}
	}
}

func TestValidityFormats(t *testing.T) {
	const day = 24 * time.Hour
	relative := func(d time.Duration) pdu.Validity { return pdu.Validity{Format: pdu.ValidityRelative, Period: d} }
	enhanced := func(d time.Duration) pdu.Validity { return pdu.Validity{Format: pdu.ValidityEnhanced, Period: d} }
	for _, c := range []struct {
		first, field string
		want         pdu.Validity
	}{
		{"01", "", pdu.Validity{}},
		{"11", "00", relative(5 * time.Minute)},
		{"11", "8F", relative(12 * time.Hour)},
		{"11", "90", relative(12*time.Hour + 30*time.Minute)},
		{"11", "A7", relative(day)},
		{"11", "C4", relative(30 * day)},
		{"11", "C5", relative(35 * day)},
		{"11", "FF", relative(63 * 7 * day)},
		{"19", stamp, pdu.Validity{Format: pdu.ValidityAbsolute, Until: time.Date(2026, 12, 18, 20, 0, 0, 0, time.UTC)}},
		{"09", "40 000000000000", pdu.Validity{Format: pdu.ValidityEnhanced, SingleShot: true}},
		{"09", "01 C4 0000000000", enhanced(30 * day)},
		{"09", "02 1E 0000000000", enhanced(30 * time.Second)},
		{"09", "03 21 43 65 000000", enhanced(12*time.Hour + 34*time.Minute + 56*time.Second)},
	} {
		wire := "00" + c.first + "00 02 81 21 00 00" + c.field + "00"
		submit := decode[*pdu.Submit](t, wire)
		if diff := cmp.Diff(c.want, submit.Validity); diff != "" {
			t.Errorf("%s (-want +got):\n%s", wire, diff)
		}
		if got, err := submit.MarshalBinary(); err != nil || !bytes.Equal(got, fromHex(t, wire)) {
			t.Errorf("%s encodes as %X, %v", wire, got, err)
		}
	}
}

func TestEveryDCSGroup(t *testing.T) {
	type meaning struct {
		Encoding               pdu.Encoding
		Class                  int
		Compressed, AutoDelete bool
		Waiting                pdu.Waiting
	}
	const noClass = -1
	for dcs, want := range map[pdu.DCS]meaning{
		0x00: {Encoding: pdu.GSM7, Class: noClass},
		0x04: {Encoding: pdu.Binary, Class: noClass},
		0x09: {Encoding: pdu.UCS2, Class: noClass},
		0x0C: {Encoding: pdu.GSM7, Class: noClass},
		0x18: {Encoding: pdu.UCS2, Class: 0},
		0x31: {Encoding: pdu.Binary, Class: 1, Compressed: true},
		0x5A: {Encoding: pdu.UCS2, Class: 2, AutoDelete: true},
		0x84: {Encoding: pdu.GSM7, Class: noClass},
		0xB8: {Encoding: pdu.GSM7, Class: noClass},
		0xC8: {Encoding: pdu.GSM7, Class: noClass, Waiting: pdu.Waiting{Kind: "voicemail", Active: true, Discard: true}},
		0xD1: {Encoding: pdu.GSM7, Class: noClass, Waiting: pdu.Waiting{Kind: "fax"}},
		0xEA: {Encoding: pdu.UCS2, Class: noClass, Waiting: pdu.Waiting{Kind: "email", Active: true}},
		0xF0: {Encoding: pdu.GSM7, Class: 0},
		0xF7: {Encoding: pdu.Binary, Class: 3},
	} {
		got := meaning{Encoding: dcs.Encoding(), Class: noClass, Compressed: dcs.Compressed(), AutoDelete: dcs.AutoDelete()}
		if class, ok := dcs.Class(); ok {
			got.Class = class
		}
		got.Waiting, _ = dcs.Waiting()
		if got != want {
			t.Errorf("%02X: got %+v, want %+v", byte(dcs), got, want)
		}
	}
}

func TestHeaders(t *testing.T) {
	withData := func(ud string) *pdu.Deliver { return decode[*pdu.Deliver](t, "00 44 02 81 21 00 04"+stamp+ud) }

	d := withData("0F 0D 0804 1234 0302 0402 F0F1 9901 AB 7F")
	concat, _ := d.Header.Concat()
	ports, _ := d.Header.Ports()
	if concat != (pdu.Concat{Reference: 0x1234, Part: 2, Parts: 3}) || ports != (pdu.Ports{Destination: 0xF0, Source: 0xF1}) {
		t.Errorf("got %+v and %+v", concat, ports)
	}
	if diff := cmp.Diff(pdu.Element{ID: 0x99, Data: []byte{0xAB}}, d.Header[2]); diff != "" {
		t.Errorf("the unknown element (-want +got):\n%s", diff)
	}

	for name, ud := range map[string]string{
		"part 0":              "07 05 0003 010200 7F",
		"part 3 of 2":         "07 05 0003 010203 7F",
		"an overlong element": "09 07 0003 010201 0509 7F",
	} {
		d := withData(ud)
		if c, ok := d.Header.Concat(); ok || !bytes.Equal(d.Payload, []byte{0x7F}) {
			t.Errorf("%s: got %+v and payload %X, want a single message", name, c, d.Payload)
		}
	}
}

func TestStatusReportTails(t *testing.T) {
	const report = "00 06 2A 02 81 21" + stamp + stamp + "46"
	for tail, text := range map[string]string{"": "", "00": "", "FFFFFF": "", "06 08 02 0416": "Ж", "84 00 01 41": "A"} {
		r := decode[*pdu.StatusReport](t, report+tail)
		if r.Reference != 42 || r.Status != 0x46 || r.Text() != text {
			t.Errorf("tail %q: got %+v", tail, r)
		}
	}
}

func TestStatusClasses(t *testing.T) {
	for _, c := range []struct {
		status             pdu.Status
		delivered, pending bool
		words              string
	}{
		{0x00, true, false, "delivered"},
		{0x21, false, true, "the recipient is busy"},
		{0x46, false, false, "the validity period ran out"},
		{0x61, false, false, "the recipient is busy; the centre gave up"},
		{0x90, false, false, "status 0x90"},
	} {
		if s := c.status; s.Delivered() != c.delivered || s.Pending() != c.pending || s.String() != c.words {
			t.Errorf("%02X: delivered %v, pending %v, %q", byte(s), s.Delivered(), s.Pending(), s)
		}
	}
}

func TestEncodingErrorsNameTheField(t *testing.T) {
	for field, m := range map[string]pdu.Message{
		"TP-DA":          &pdu.Submit{To: pdu.Address{Type: pdu.AddressUnknown, Value: "12x"}},
		"TP-OA":          &pdu.Deliver{From: pdu.Address{Type: pdu.AddressAlphanumeric, Value: "TwelveLetter"}},
		"service centre": &pdu.Submit{ServiceCentre: pdu.Address{Type: pdu.AddressUnknown, Value: strings.Repeat("1", 21)}},
		"TP-VP":          &pdu.Submit{Validity: pdu.Validity{Format: pdu.ValidityRelative, Period: 64 * 7 * 24 * time.Hour}},
		"TP-UD":          &pdu.Submit{UserData: pdu.UserData{Payload: make([]byte, 161)}},
		"TP-DT":          &pdu.StatusReport{DischargedAt: time.Unix(0, 0)},
	} {
		if _, err := m.MarshalBinary(); err == nil || !strings.Contains(err.Error(), field+":") {
			t.Errorf("got %v, want an error in %s", err, field)
		}
	}
}
