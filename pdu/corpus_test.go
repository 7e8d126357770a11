package pdu_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/smsagent/smsagent/pdu"
)

const manualExamples = "../testdata/pdu/manual.jsonl"

type knownPDU struct {
	Name   string
	PDU    string
	Length int
	Want   json.RawMessage
}

// values are the fields that a corpus may state.
type values struct {
	Type, From, To, Encoding, Text, Data string
	SentAt                               string `json:"sent_at"`
	Concat                               struct{ Ref, Part, Parts int }
	Reference, Status                    int
}

func readCorpus(t testing.TB, path string) []knownPDU {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var corpus []knownPDU
	for line := range bytes.Lines(content) {
		var c knownPDU
		if err := json.Unmarshal(line, &c); err != nil {
			t.Fatal(err)
		}
		corpus = append(corpus, c)
	}
	if len(corpus) == 0 {
		t.Fatalf("%s is empty", path)
	}
	return corpus
}

func fromHex(t testing.TB, s string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func decode[M pdu.Message](t *testing.T, s string) M {
	t.Helper()
	m, err := pdu.Decode(fromHex(t, s))
	if err != nil {
		t.Fatal(err)
	}
	typed, ok := m.(M)
	if !ok {
		t.Fatalf("decoded a %T, want a %T", m, typed)
	}
	return typed
}

func valuesOf(m pdu.Message) values {
	const withOffset = "2006-01-02T15:04:05-07:00"
	var v values
	var u pdu.UserData
	switch m := m.(type) {
	case *pdu.Deliver:
		v, u = values{Type: "deliver", From: m.From.String(), SentAt: m.SentAt.Format(withOffset)}, m.UserData
	case *pdu.Submit:
		v, u = values{Type: "submit", To: m.To.String(), Reference: int(m.Reference)}, m.UserData
	case *pdu.StatusReport:
		v, u = values{Type: "status-report", To: m.To.String(), SentAt: m.SentAt.Format(withOffset)}, m.UserData
		v.Reference, v.Status = int(m.Reference), int(m.Status)
	}
	text, data := pdu.Join([]pdu.UserData{u})
	v.Encoding, v.Text, v.Data = u.DCS.Encoding().String(), text, hex.EncodeToString(data)
	if c, ok := u.Header.Concat(); ok {
		v.Concat.Ref, v.Concat.Part, v.Concat.Parts = int(c.Reference), c.Part, c.Parts
	}
	return v
}

func checkCorpus(t *testing.T, path string) {
	for _, c := range readCorpus(t, path) {
		t.Run(c.Name, func(t *testing.T) {
			got := valuesOf(decode[pdu.Message](t, c.PDU))
			want := got // a key that the corpus leaves out is not established
			stated := json.NewDecoder(bytes.NewReader(c.Want))
			stated.DisallowUnknownFields()
			if err := stated.Decode(&want); err != nil {
				t.Fatal(err)
			}
			if diff := cmp.Diff(want, got); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
		})
	}
}

func TestManualExamplesDecode(t *testing.T) { checkCorpus(t, manualExamples) }

func TestPublicCorpusDecodes(t *testing.T) {
	path := os.Getenv("SMSAGENT_PDU_CORPUS")
	if path == "" {
		t.Skip("SMSAGENT_PDU_CORPUS is not set")
	}
	checkCorpus(t, path)
}

func TestManualExamplesEncodeAsTheyCame(t *testing.T) {
	for _, c := range readCorpus(t, manualExamples) {
		got, err := decode[pdu.Message](t, c.PDU).MarshalBinary()
		if err != nil || !bytes.Equal(got, fromHex(t, c.PDU)) || len(pdu.TPDU(got)) != c.Length {
			t.Errorf("%s: got %X, %v; want %s with a TPDU of %d octets", c.Name, got, err, c.PDU, c.Length)
		}
	}
}

func TestQuectelSubmitsEncodeFromScratch(t *testing.T) {
	for _, c := range []struct {
		to, text  string
		validity  time.Duration
		reference byte
		dcs       pdu.DCS // where the note does not use the usual one
		report    bool
		want      string
	}{
		{"+8613795403834", "TEST", 10 * time.Minute, 0, 0xF1, false, "0011000D91683197453038F400F10104D4E2940A"},
		{"+8613795403834", "测试", 10 * time.Minute, 0, 0, false, "0011000D91683197453038F4000801046D4B8BD5"},
		{"+8613795403834", "Hello", 10 * time.Minute, 0, 0, false, "0011000D91683197453038F400000105C8329BFD06"},
		{"+8613795403834", "您好", 10 * time.Minute, 0, 0, true, "0031000D91683197453038F40008010460A8597D"},
		{"15021012496", "test", 6 * time.Hour, 0xFF, 0, false, "0011FF0B815120012194F600004704F4F29C0E"},
		{"15021012496", "test", 6 * time.Hour, 0x7E, 0, false, "00117E0B815120012194F600004704F4F29C0E"},
	} {
		to, err := pdu.ParseNumber(c.to)
		if err != nil {
			t.Fatal(err)
		}
		submit := pdu.Submit{
			To: to, Reference: c.reference, StatusReport: c.report,
			Validity: pdu.Validity{Format: pdu.ValidityRelative, Period: c.validity},
			UserData: splitText(t, c.text, pdu.Options{})[0],
		}
		submit.DCS |= c.dcs
		if got, err := submit.MarshalBinary(); err != nil || !bytes.Equal(got, fromHex(t, c.want)) {
			t.Errorf("%q: got %X, %v; want %s", c.text, got, err, c.want)
		}
	}
}
