package outbox

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/clock"
	"github.com/smsagent/smsagent/modem"
	"github.com/smsagent/smsagent/modem/at"
)

const (
	firstBackoff   = 2 * time.Second
	longestBackoff = 10 * time.Minute
	// maxUnexplained is low because such a refusal is mostly lasting, like an empty prepaid account.
	maxUnexplained = 4
	maxResends     = 2
)

// outcome is what came of trying to send a part.
type outcome struct {
	reference int
	err       error
	committed *clock.Stamp // nil if this run never got as far as the commit
}

// verdict is 0 for a part that was sent.
func (out outcome) verdict() modem.Verdict {
	if e, ok := errors.AsType[*modem.SendError](out.err); ok {
		return e.Verdict
	} else if out.err != nil {
		return modem.MayHaveLeft
	}
	return 0
}

func (out outcome) code() *int {
	if e, ok := errors.AsType[*at.Error](out.err); ok && e.Code != at.NoCode {
		return &e.Code
	}
	return nil
}

func (o *Outbox) conclude(j *job, out outcome) {
	stillQueued := false
	err := o.update(j.key, func(r *request) {
		to := &r.Recipients[j.recipient]
		to.InFlight = false
		o.account(r, out)
		o.advance(j, r, out)
		j.partsLeft, stillQueued = len(r.Parts)-len(to.Parts), to.Latest.Status == bridge.Queued
	})
	o.sending, o.inFlight = nil, nil
	if !stillQueued {
		o.drop(j, err)
	}
}

// account counts a part against the hourly limit, unless it is known not to have left.
func (o *Outbox) account(r *request, out outcome) {
	switch verdict := out.verdict(); {
	case out.committed == nil:
	case verdict == 0 || verdict == modem.MayHaveLeft:
		o.window.add(*out.committed)
	case len(r.Spent) > 0:
		r.Spent = r.Spent[:len(r.Spent)-1]
	}
}

func (o *Outbox) advance(j *job, r *request, out outcome) {
	to, now := &r.Recipients[j.recipient], o.config.Clock.Now()
	if out.err == nil {
		o.partDone(j, r, out)
		return
	}
	if to.Trouble.Failures++; to.Trouble.Failures == 1 {
		to.Trouble.Since = now
	}
	cause := out.err.Error()
	if len(r.Parts) > 1 {
		cause = fmt.Sprintf("part %d of %d: %s", len(to.Parts)+1, len(r.Parts), cause)
	}

	switch out.verdict() {
	case modem.MayHaveLeft:
		to.Doubt, to.DoubtCode = cause, out.code()
		if !o.config.ResendUnknown || to.Trouble.Resends == maxResends {
			o.partDone(j, r, out) // the other parts still go: the message may well arrive whole
			return
		}
		to.Trouble.Resends++
		to.warn("a part that may have left was sent again, as outbox.on_unknown asks")
	case modem.Hopeless:
		r.giveUp(to, cause, out.code())
		return
	case modem.Unexplained:
		to.Trouble.Unexplained++
	case modem.TryLater:
	}
	if to.Trouble.Unexplained == maxUnexplained || now.Sub(to.Trouble.Since) >= o.config.RetryFor {
		r.giveUp(to, fmt.Sprintf("%s; gave up after %d attempts", cause, to.Trouble.Failures), out.code())
		return
	}
	j.notBefore = time.Now().Add(min(firstBackoff<<min(to.Trouble.Failures-1, 16), longestBackoff))
	if cause += "; it will be tried again"; cause != to.Latest.Error {
		r.announce(to, bridge.Queued, cause, out.code())
	}
}

func (o *Outbox) partDone(j *job, r *request, out outcome) {
	to, now := &r.Recipients[j.recipient], o.config.Clock.Now()
	part := sentPart{Reference: out.reference, Stamp: now, Date: time.Now().Unix(), Unknown: out.err != nil}
	if out.committed != nil {
		part.Date = time.Now().Add(-now.Sub(*out.committed)).Unix()
	}
	part.Awaited = r.ReportWithin > 0 && !part.Unknown && out.reference != modem.NoReference
	to.Parts, to.Trouble = append(to.Parts, part), trouble{}
	o.awaited.add(j.key, r, j.recipient, len(to.Parts)-1)

	unknown := slices.ContainsFunc(to.Parts, func(p sentPart) bool { return p.Unknown })
	if !unknown {
		to.Doubt, to.DoubtCode = "", nil
	}
	switch {
	case len(to.Parts) < len(r.Parts):
	case unknown:
		r.announce(to, bridge.Unknown, to.Doubt+"; it may or may not have left", to.DoubtCode)
	default:
		r.announce(to, bridge.Sent, "", nil)
	}
}

// giveUp ends a message. It has failed unless its last part may have left after all.
func (r *request) giveUp(to *recipient, cause string, code *int) {
	if to.Trouble.Resends > 0 && len(to.Parts) == len(r.Parts)-1 {
		r.announce(to, bridge.Unknown, cause+"; an earlier attempt may have left", code)
		return
	}
	r.announce(to, bridge.Failed, cause, code)
}

func (o *Outbox) expire(j *job) {
	o.drop(j, o.update(j.key, func(r *request) {
		to := &r.Recipients[j.recipient]
		if to.Latest.Status != bridge.Queued {
			return
		}
		cause := "expired before it could be sent"
		if len(to.Parts) > 0 {
			cause = fmt.Sprintf("expired after %d of %d parts", len(to.Parts), len(r.Parts))
		}
		r.giveUp(to, cause, to.Latest.Code)
	}))
}
