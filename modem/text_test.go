package modem_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/smsagent/smsagent/modem"
	"github.com/smsagent/smsagent/modem/modemtest"
	"github.com/smsagent/smsagent/pdu"
)

func inTextMode(t *testing.T, options modemtest.Options, test func(*bench)) {
	t.Helper()
	onBenchWith(t, options, modem.Config{Mode: modem.TextMode}, func(b *bench) {
		b.init()
		test(b)
	})
}

func TestEachCharacterSetAloneCarriesWhatItCan(t *testing.T) {
	for charset, own := range map[string]string{"GSM": "Grün ¿", "HEX": "@Ξ€\r", "IRA": "a@b_[c]$", "PCCP437": "Grüße £@", "8859-1": "Ærø ¤@"} {
		t.Run(charset, func(t *testing.T) {
			inTextMode(t, modemtest.Options{Charsets: []string{charset}}, func(b *bench) {
				for _, text := range []string{own, "OK", "CAFE", "x\nERROR\n"} {
					b.expectArrival(text, pdu.GSM7)
				}
				for _, text := range []string{own, "OK", "CAFE", "00480069", "Привет", "\r\nOK\r\n+CMTI: \"SM\",1\r\nERROR"} {
					b.deliver(text)
					expect(b, "received", b.collectText(), text)
				}
			})
		})
	}
}

func TestTextThatCannotBeTypedIsNotSentInPart(t *testing.T) {
	inTextMode(t, modemtest.Options{Charsets: []string{"GSM"}}, func(b *bench) {
		for _, text := range []string{"aΞb", "5€", "Привет"} { // Ctrl-Z and ESC in the GSM alphabet
			_, err := b.send(text, false)
			if e, ok := errors.AsType[*modem.SendError](err); !ok || e.Verdict != modem.Hopeless || len(b.device.Sent()) > 0 {
				t.Errorf("%s: got %v", text, err)
			}
		}
	})
	inTextMode(t, modemtest.Options{Model: "SIM800", Charsets: []string{"GSM", "UCS2"}}, func(b *bench) {
		b.expectArrival(strings.Repeat("Ξ", 100), pdu.UCS2)
	})
}

func TestOptionsOfAPartReachTheCentreInTextMode(t *testing.T) {
	inTextMode(t, modemtest.Options{}, func(b *bench) {
		validity := pdu.Validity{Format: pdu.ValidityRelative, Period: 3 * 24 * time.Hour}
		part := &pdu.Submit{To: national, Validity: validity, UserData: value(pdu.SplitData([]byte{0x1A, 0xFF}, pdu.Options{Flash: true}))[0]}
		value(b.modem.Send(b.Context(), part, nil))
		part.Reference = 1
		expect(b, "part", b.device.Sent()[0].Submit, part)

		part.Header = pdu.Header{pdu.Ports{Destination: 7}.Element()}
		if _, err := b.modem.Send(b.Context(), part, nil); err == nil || !strings.Contains(err.Error(), "needs PDU mode") {
			t.Errorf("a port gives %v", err)
		}
	})
}

func TestLongTextIsTakenOnceInWhateverOrderItComes(t *testing.T) {
	for _, text := range []string{longText, strings.Repeat("Ж", 150), strings.Repeat("x", 304)} {
		for _, order := range [][]int{{0, 1, 2}, {2, 1, 0}, {1, 0, 2}} {
			inTextMode(t, modemtest.Options{}, func(b *bench) {
				parts, got := value(pdu.SplitText(text, pdu.Options{Reference: 300})), ""
				for _, i := range slices.DeleteFunc(slices.Clone(order), func(i int) bool { return i >= len(parts) }) {
					b.device.DeliverPDU(value((&pdu.Deliver{From: national, SentAt: time.Now(), UserData: parts[i]}).MarshalBinary()))
					got += b.collectText()
					time.Sleep(5 * time.Second)
				}
				if len(parts) == 2 { // both are full, so a third might follow
					expect(b, "taken early", got, "")
					time.Sleep(time.Minute)
					got = strings.Join(b.sweep("SM"), "")
				}
				expect(b, "text and slots in use", []any{got, b.device.Stored()}, []any{text, 0})
			})
		}
	}
}

func TestShortTextInsideALongOneIsAMessageOfItsOwn(t *testing.T) {
	inTextMode(t, modemtest.Options{}, func(b *bench) {
		b.deliver(longText, "valve three open")
		expect(b, "texts", strings.Join(b.sweep("SM"), ""), longText+"valve three open")
	})
}

func TestRefusalOfALongTextLeavesDoubt(t *testing.T) {
	inTextMode(t, modemtest.Options{}, func(b *bench) {
		b.device.Inject(modemtest.Fault{Command: "AT+CMGS", AfterBody: true, Reply: "+CMS ERROR: 42"})
		for text, want := range map[string]modem.Verdict{"short": modem.TryLater, longText: modem.MayHaveLeft} {
			_, err := b.send(text, false)
			e, _ := errors.AsType[*modem.SendError](err)
			expect(b, "verdict", e.Verdict, want)
		}
	})
}

func TestRestartIntoTheOtherModeSendsAndDeletesNothing(t *testing.T) {
	onBench(t, modemtest.Options{}, func(b *bench) {
		b.setMode(modem.TextMode)
		b.must(b.modem.SaveProfile(b.Context()))
		b.init()
		b.device.Restart(false)
		b.deliver("Привет")
		found, _ := b.modem.Fetch(b.Context(), firstSlot, nil)
		_, err := b.send("Hello", false)
		expect(b, "found, noticed, and tried", []any{found, errors.Is(err, modem.ErrRestarted), b.last("AT+CMGS")}, []any{false, true, ""})
	})
}

func TestTimeStampsInTextMode(t *testing.T) {
	for stamp, want := range map[string]string{
		"10/09/01,11:11:47+32": "2010-09-01T11:11:47+08:00", "2026/12/31 23:59:59-14": "2026-12-31T23:59:59-03:30",
		"99/01/02,03:04:05": "1999-01-02T03:04:05Z", "00/00/00,00:00:00+00": "0001-01-01T00:00:00Z",
	} {
		inTextMode(t, modemtest.Options{}, func(b *bench) {
			b.device.Emit("\r\n+CMT: \"4412\",,\"" + stamp + "\",145,4,0,0,\"\",145,4\r\nBEEF\r\n")
			b.expectDirect("+4412 " + want + " BEEF")
		})
	}
}
