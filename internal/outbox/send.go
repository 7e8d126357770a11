package outbox

import (
	"errors"
	"fmt"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/clock"
	"github.com/smsagent/smsagent/internal/spool"
	"github.com/smsagent/smsagent/modem"
	"github.com/smsagent/smsagent/pdu"
)

// Sender is [modem.Modem.Send] with its context.
type Sender func(part *pdu.Submit, commit func() error) (reference int, err error)

// Turn is what [Outbox.SendNext] did.
type Turn struct {
	Tried bool  // the sender was called
	Err   error // the sender's
	// Otherwise Wait is the time until a part is due, or 0 if none is queued, and
	// Limited says that the hourly limit is the reason.
	Wait    time.Duration
	Limited bool
}

// SendNext sends the next part that is due, and records what came of it. Only
// one goroutine may call it.
func (o *Outbox) SendNext(send Sender) Turn {
	j, part, turn := o.next()
	if j == nil {
		return turn
	}
	var committed *clock.Stamp
	reference, err := send(part, func() (err error) {
		committed, err = o.commit(j)
		return err
	})

	o.mu.Lock()
	defer o.mu.Unlock()
	o.conclude(j, outcome{reference: reference, err: err, committed: committed})
	return Turn{Tried: true, Err: err}
}

func (o *Outbox) next() (*job, *pdu.Submit, Turn) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for {
		j, wait := o.schedule.due()
		if j == nil {
			return nil, nil, Turn{Wait: wait}
		}
		now := o.config.Clock.Now()
		if j.expiry != nil && j.expiry.left(now) <= 0 {
			o.expire(j)
			continue
		}
		if wait := o.window.wait(j.partsLeft, now); wait > 0 {
			return nil, nil, Turn{Wait: wait, Limited: true}
		}
		r, err := o.load(j.key)
		if err == nil && r.Recipients[j.recipient].Latest.Status == bridge.Queued { // else a report has ended it
			var part *pdu.Submit
			if part, err = r.nextPart(&r.Recipients[j.recipient]); err == nil {
				o.sending, o.inFlight = j, r
				return j, part, Turn{}
			}
		}
		o.drop(j, err)
	}
}

func (r *request) nextPart(to *recipient) (*pdu.Submit, error) {
	message, err := pdu.Decode(r.Parts[len(to.Parts)])
	part, ok := message.(*pdu.Submit)
	if !ok {
		return nil, fmt.Errorf("a stored part is no SUBMIT: %w", err)
	}
	if part.To, err = pdu.ParseNumber(to.Latest.To); err != nil {
		return nil, err
	}
	return part, nil
}

// drop takes a job off the schedule, or puts it off if its record could not be read.
func (o *Outbox) drop(j *job, readErr error) {
	if readErr != nil && !errors.Is(readErr, spool.ErrNotFound) {
		o.config.Log.Error("reading a request failed", "cause", readErr)
		j.notBefore = time.Now().Add(time.Minute)
		return
	}
	o.schedule.remove(j)
	o.config.Changed()
}

// commit notes on disk that the part may leave from now on.
func (o *Outbox) commit(j *job) (*clock.Stamp, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	r, now := o.inFlight, o.config.Clock.Now()
	r.Recipients[j.recipient].InFlight = true
	if o.config.MaxPerHour > 0 {
		r.Spent = append(withinTheHour(r.Spent, now), now)
	}
	if err := o.save(j.key, r); err != nil {
		return &now, fmt.Errorf("the spool cannot be written: %w", err)
	}
	return &now, nil
}

// Recover settles the parts that were in flight when the last run ended.
func (o *Outbox) Recover() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, j := range o.interrupted {
		cause := errors.New("the agent stopped before the modem had answered")
		o.conclude(j, outcome{err: &modem.SendError{Verdict: modem.MayHaveLeft, Err: cause}})
	}
	o.interrupted = nil
}
