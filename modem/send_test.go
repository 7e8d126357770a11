package modem_test

import (
	"errors"
	"testing"
	"time"

	"github.com/smsagent/smsagent/modem"
	"github.com/smsagent/smsagent/modem/modemtest"
	"github.com/smsagent/smsagent/pdu"
)

var part = &pdu.Submit{To: pdu.Address{Type: pdu.AddressUnknown, Value: "112"}, UserData: pdu.UserData{Payload: []byte("Hello")}}

func TestSendCommitsBeforeAnythingLeaves(t *testing.T) {
	onBench(t, modemtest.Options{SendTime: 135 * time.Second}, func(b *bench) {
		b.init()
		veto := errors.New("disk full")
		_, err := b.modem.Send(b.Context(), part, func() error { return veto })
		if e, ok := errors.AsType[*modem.SendError](err); !ok || e.Verdict != modem.TryLater || !errors.Is(err, veto) {
			t.Errorf("got %v", err)
		}
		sentAtCommit := -1
		reference, err := b.modem.Send(b.Context(), part, func() error {
			sentAtCommit = len(b.device.Sent())
			return nil
		})
		if sent := b.device.Sent(); err != nil || sentAtCommit != 0 || len(sent) != 1 || int(sent[0].Reference) != reference || sent[0].Text() != "Hello" {
			t.Errorf("got reference %d, %v; the centre has %+v, and had %d at the commit", reference, err, sent, sentAtCommit)
		}
	})
}

func TestVerdicts(t *testing.T) {
	const beforePrompt, afterBody, silence = false, true, ""
	for _, c := range []struct {
		afterBody bool
		reply     string
		want      modem.Verdict
	}{
		{afterBody, "+CMS ERROR: 38", modem.TryLater},
		{afterBody, "+CMS ERROR: 17", modem.TryLater},
		{afterBody, "+CMS ERROR: 330", modem.TryLater},
		{afterBody, "+CMS ERROR: 3517", modem.TryLater},
		{afterBody, "+CME ERROR: 30", modem.TryLater},
		{afterBody, "+CMS ERROR: 1", modem.Hopeless},
		{afterBody, "+CMS ERROR: 304", modem.Hopeless},
		{afterBody, "+CMS ERROR: 513", modem.Hopeless},
		{afterBody, "+CMS ERROR: 500", modem.Unexplained},
		{afterBody, "+CMS ERROR: in other words", modem.Unexplained},
		{afterBody, "ERROR", modem.Unexplained},
		{afterBody, "+CMS ERROR: 332", modem.MayHaveLeft},
		{afterBody, "+CMS ERROR: network timeout", modem.MayHaveLeft},
		{afterBody, silence, modem.MayHaveLeft},
		{beforePrompt, "+CMS ERROR: 332", modem.TryLater},
		{beforePrompt, silence, modem.TryLater},
	} {
		onBench(t, modemtest.Options{}, func(b *bench) {
			b.init()
			b.device.Inject(modemtest.Fault{Command: "AT+CMGS", AfterBody: c.afterBody, Reply: c.reply, Silent: c.reply == silence, Times: 1})
			_, err := b.modem.Send(b.Context(), part, nil)
			if e, ok := errors.AsType[*modem.SendError](err); !ok || e.Verdict != c.want {
				t.Errorf("%+v: got %#v", c, err)
			}
			if reference, err := b.modem.Send(b.Context(), part, nil); reference != 1 || err != nil {
				t.Errorf("%+v: the next part got %d, %v", c, reference, err)
			}
		})
	}
}
