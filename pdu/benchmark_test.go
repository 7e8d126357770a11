package pdu_test

import (
	"strings"
	"testing"
	"time"

	"github.com/smsagent/smsagent/pdu"
)

var fullText = strings.Repeat("Pump 1 has stopped. ", 8)

func encodeFullText(b *testing.B) []byte {
	parts, err := pdu.SplitText(fullText, pdu.Options{})
	if err != nil {
		b.Fatal(err)
	}
	from := pdu.Address{Type: pdu.AddressInternational, Value: "447700900123"}
	encoded, err := (&pdu.Deliver{From: from, SentAt: time.Unix(1e9, 0).UTC(), UserData: parts[0]}).MarshalBinary()
	if err != nil {
		b.Fatal(err)
	}
	return encoded
}

func BenchmarkEncode160Characters(b *testing.B) {
	for b.Loop() {
		encodeFullText(b)
	}
}

func BenchmarkDecode160Characters(b *testing.B) {
	encoded := encodeFullText(b)
	for b.Loop() {
		if m, err := pdu.Decode(encoded); err != nil || m.(*pdu.Deliver).Text() != fullText {
			b.Fatal(m, err)
		}
	}
}
