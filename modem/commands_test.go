package modem_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/smsagent/smsagent/modem"
	"github.com/smsagent/smsagent/modem/at"
	"github.com/smsagent/smsagent/modem/modemtest"
	"github.com/smsagent/smsagent/pdu"
)

func inBothModes(t *testing.T, test func(*bench, modem.Mode)) {
	for _, mode := range []modem.Mode{modem.PDUMode, modem.TextMode} {
		t.Run(mode.String(), func(t *testing.T) {
			onBench(t, modemtest.Options{}, func(b *bench) {
				b.setMode(mode)
				b.setCharset(modem.GSM)
				test(b, mode)
			})
		})
	}
}

// value is for calls whose error would end the test anyway.
func value[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func (b *bench) write(mode modem.Mode, text string, state modem.State) int {
	if mode == modem.TextMode {
		return value(b.modem.WriteText(b.Context(), national, text, state))
	}
	return value(b.modem.Write(b.Context(), &pdu.Submit{To: national, UserData: pdu.UserData{Payload: []byte(text)}}, state))
}

// states lists the store without changing it, as "0123" for one message in each state.
func (b *bench) states(state modem.State) (digits string) {
	for _, e := range value(b.modem.List(b.Context(), state, modem.KeepState)) {
		digits += fmt.Sprint(int(e.State))
	}
	return digits
}

func (b *bench) fillWithOneOfEach(mode modem.Mode) {
	b.must(b.modem.DeleteMany(b.Context(), modem.DeleteAll))
	b.deliver("unread", "read")
	value(b.modem.Read(b.Context(), 1, modem.KeepState))
	value(b.modem.Read(b.Context(), 2, modem.MarkRead))
	b.write(mode, "unsent", modem.StoredUnsent)
	b.write(mode, "sent", modem.StoredSent)
}

func TestListingAndDeletingGoByState(t *testing.T) {
	inBothModes(t, func(b *bench, mode modem.Mode) {
		b.fillWithOneOfEach(mode)
		for state, want := range []string{"0", "1", "2", "3", "0123"} {
			expect(b, "listing", b.states(modem.State(state)), want)
		}
		for flag, want := range map[modem.DeleteFlag]string{modem.DeleteRead: "023", modem.DeleteReadAndSent: "02", modem.DeleteAllButUnread: "0", modem.DeleteAll: ""} {
			b.fillWithOneOfEach(mode)
			b.must(b.modem.DeleteMany(b.Context(), flag))
			expect(b, b.last("AT+CMGD"), b.states(modem.AnyState), want)
		}
		for kind, want := range map[modem.Kind]string{
			modem.KindRead: "023", modem.KindUnread: "123", modem.KindSent: "012", modem.KindUnsent: "013", modem.KindReceived: "23", modem.KindAll: "",
		} {
			b.fillWithOneOfEach(mode)
			b.must(b.modem.DeleteKind(b.Context(), kind))
			expect(b, b.last("AT+QMGDA"), b.states(modem.AnyState), want)
		}
	})
}

func TestDraftIsSentFromStorage(t *testing.T) {
	inBothModes(t, func(b *bench, mode modem.Mode) {
		b.must(b.modem.SetStorage(b.Context(), "ME", "ME", "SM"))
		index := b.write(mode, "test", modem.StoredUnsent)
		b.expectRead(index, modem.StoredUnsent, "to 13795403834 test")
		for i, to := range []pdu.Address{{}, international} {
			expect(b, "reference", value(b.modem.SendStored(b.Context(), index, to)), i+1)
		}
		expect(b, "recipients", []pdu.Address{b.device.Sent()[0].To, b.device.Sent()[1].To}, []pdu.Address{national, international})
		b.expectRead(index, modem.StoredSent, "to 13795403834 test")

		_, emptyErr := b.modem.Read(b.Context(), 2, modem.MarkRead)
		_, sendErr := b.modem.SendStored(b.Context(), 2, pdu.Address{})
		if e, ok := errors.AsType[*at.Error](sendErr); !errors.Is(emptyErr, modem.ErrEmptySlot) || !ok || e.Code != 321 {
			b.Errorf("an empty slot gives %v and %v", emptyErr, sendErr)
		}
	})
}

func TestSettingsAreSavedWhereTheNoteSays(t *testing.T) {
	onBench(t, modemtest.Options{}, func(b *bench) {
		m, ctx := b.modem, b.Context()
		parameters := modem.TextParameters{FirstOctet: 49, Validity: 71, DCS: 25}
		routing := modem.Routing{Mode: 1, Messages: modem.ForwardClass3, Reports: modem.Forward, Discard: true}
		b.must(errors.Join(
			m.SetMode(ctx, modem.TextMode), m.SetCharset(ctx, modem.UCS2), m.ShowDetails(ctx, true), m.SetRouting(ctx, routing), m.SaveProfile(ctx),
			m.SetServiceCentre(ctx, international), m.SetTextParameters(ctx, parameters), m.SaveSettings(ctx, 2),
			m.SetSpecialCoding(ctx, modem.NokiaCoding), m.AnnounceFull(ctx, true), m.StoreClass0(ctx, true),
		))
		unsaved := func() []any {
			return []any{value(m.SpecialCoding(ctx)), value(m.AnnouncesFull(ctx)), value(m.StoresClass0(ctx))}
		}
		expect(b, "Quectel's own", unsaved(), []any{modem.NokiaCoding, true, true})

		b.device.Restart(false)
		expect(b, "Quectel's own", unsaved(), []any{modem.SiemensCoding, false, false})
		expect(b, "the profile", []any{value(m.Mode(ctx)), value(m.Charset(ctx)), value(m.ShowsDetails(ctx)), value(m.Routing(ctx))},
			[]any{modem.TextMode, modem.UCS2, true, routing})
		expect(b, "centre", value(m.ServiceCentre(ctx)).String(), "+447700900000")
		b.must(m.RestoreSettings(ctx, 2))
		expect(b, "the SIM's", []any{value(m.ServiceCentre(ctx)), value(m.TextParameters(ctx))}, []any{international, parameters})
	})
}

func TestEveryRouteForEveryClass(t *testing.T) {
	// For the classes 0 to 3 and for none: Forwarded, Announced, or stored Silently.
	for route, want := range map[modem.Route]string{modem.Silent: "FSSSS", modem.Announce: "FAAAA", modem.Forward: "FFAFF", modem.ForwardClass3: "FAAFA"} {
		inBothModes(t, func(b *bench, _ modem.Mode) {
			b.setRouting(modem.Routing{Mode: 2, Messages: route})
			got := ""
			for _, dcs := range []pdu.DCS{0xF0, 0xF1, 0xF2, 0xF3, 0} {
				b.device.DeliverPDU(value((&pdu.Deliver{From: national, UserData: pdu.UserData{DCS: dcs, Payload: []byte("x")}}).MarshalBinary()))
				got += string("SAF"[len(b.heard(modem.Stored))+2*len(b.heard(modem.Direct))])
			}
			expect(b, fmt.Sprint("route ", route), got, want)
		})
	}
}

func TestNothingButANumberOrANameEntersACommand(t *testing.T) {
	inBothModes(t, func(b *bench, _ modem.Mode) {
		hostile := pdu.Address{Value: `1";+CMGD=1,4;"`}
		_, textErr := b.modem.SendText(b.Context(), hostile, "x")
		_, storedErr := b.modem.SendStored(b.Context(), 1, hostile)
		for _, err := range []error{textErr, storedErr, b.modem.SetServiceCentre(b.Context(), hostile), b.modem.SetStorage(b.Context(), hostile.Value)} {
			expect(b, "refused", err != nil, true)
		}
		expect(b, "the last command", b.last("AT"), `AT+CSCS="GSM"`)
	})
}
