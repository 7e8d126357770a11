package agent

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/clock"
	"github.com/smsagent/smsagent/internal/inbox"
	"github.com/smsagent/smsagent/internal/outbox"
	"github.com/smsagent/smsagent/internal/spool"
)

func (a *agent) openSpool() error {
	s, err := spool.Open(a.disk, spool.Hooks{Damaged: a.reportDamage, Wrote: a.reportWrite})
	if err != nil {
		return err
	}
	anchors, anchorErr := spool.OpenValue[clock.Anchor](s, "clock")
	anchor, readErr := anchors.Get()
	if err := errors.Join(anchorErr, readErr); err != nil {
		return err
	}

	c, runClock := a.config, clock.New(a.system, anchor)
	var errs [4]error
	a.inbox, errs[0] = inbox.Open(s, inbox.Config{MultipartTimeout: c.Inbox.MultipartTimeout, Clock: runClock, Log: a.log, Changed: a.changed})
	a.outbox, errs[1] = outbox.Open(s, outbox.Config{Policy: outbox.Policy(c.Outbox), Contacts: c.Contacts, Clock: runClock, Log: a.log, Changed: a.changed})
	a.pin, errs[2] = spool.OpenValue[pinAttempts](s, "pin")
	if c.MQTT.ClientID == "" {
		a.config.MQTT.ClientID, errs[3] = clientID(s)
	}
	if err := errors.Join(errs[:]...); err != nil {
		return err
	}
	if runClock.Anchor() != anchor {
		_ = anchors.Put(runClock.Anchor()) // reportWrite tells; a full disk must not stop the start
	}
	a.outbox.Recover()
	return nil
}

// clientID belongs to the spool, like the broker's session that it names. Host
// names are often the same from board to board.
func clientID(s *spool.Spool) (string, error) {
	stored, err := spool.OpenValue[string](s, "client-id")
	if err != nil {
		return "", err
	}
	id, err := stored.Get()
	if id != "" || err != nil {
		return id, err
	}
	id = "smsagent" + spool.RandomKey().String()[:12] // the form that every broker must accept (MQTT 3.1.1 §3.1.3.1)
	return id, stored.Put(id)
}

func (a *agent) reportDamage(name string, cause error) {
	a.log.Error("a record is damaged and was set aside", "file", name, "cause", cause)
	a.damage.put(bridge.Event{Type: bridge.SpoolDamaged, File: name, Reason: fmt.Sprintf("a record was set aside: %v; check the storage medium", cause)})
}

func (a *agent) reportWrite(err error) {
	if err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err // without the file's name, so that it stays one problem
		}
		err = fmt.Errorf("the state directory cannot be written (%w), so messages wait on the SIM and requests at the broker; free some space, or check the disk", err)
	}
	a.board.setProblem(diskProblem, err)
}
