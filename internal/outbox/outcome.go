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
	leastAttempts  = 10
)

// outcome is what came of trying to send a part.
type outcome struct {
	span      int // how many parts it is about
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

func (out outcome) refused() bool {
	_, ok := errors.AsType[*at.Error](out.err)
	return ok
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
		out.span = max(out.span, to.Span, 1)
		to.InFlight, to.Span = false, 0
		o.account(r, out)
		o.advance(j, r, out)
		j.partsLeft, stillQueued = uint8(len(r.Parts)-len(to.Parts)), to.Latest.Status == bridge.Queued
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
		o.window.add(slices.Repeat([]clock.Stamp{*out.committed}, out.span)...)
	default:
		r.Spent = r.Spent[:max(len(r.Spent)-out.span, 0)]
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
			o.schedule.requeue(j) // but after the others, as each may take the whole timeout
			return
		}
		to.Trouble.Resends, to.Trouble.Span = to.Trouble.Resends+1, out.span
		to.warn("a part that may have left was sent again, as outbox.on_unknown asks")
	case modem.Hopeless:
		o.giveUp(r, to, cause, out.code())
		return
	case modem.Unexplained:
		to.Trouble.Unexplained++
	case modem.TryLater:
	}
	// Time without a modem, a network or a disk is not time spent trying.
	tried := to.Trouble.Failures >= min(leastAttempts, int(o.config.RetryFor/longestBackoff)) && (out.refused() || out.verdict() == modem.MayHaveLeft)
	if to.Trouble.Unexplained == maxUnexplained || tried && now.Sub(to.Trouble.Since) >= o.config.RetryFor {
		o.giveUp(r, to, fmt.Sprintf("%s; gave up after %d attempts", cause, to.Trouble.Failures), out.code())
		return
	}
	o.schedule.putOff(j, min(firstBackoff<<min(to.Trouble.Failures-1, 16), longestBackoff))
	if cause += "; it will be tried again"; cause != to.Latest.Error {
		o.announce(r, to, bridge.Queued, cause, out.code())
	}
}

func (o *Outbox) partDone(j *job, r *request, out outcome) {
	to, now := &r.Recipients[j.recipient], o.config.Clock.Now()
	part := sentPart{Reference: out.reference, Stamp: now, Date: o.config.Clock.Date().Unix(), Unknown: out.err != nil}
	if out.committed != nil {
		part.Date = o.config.Clock.Date().Add(-now.Sub(*out.committed)).Unix()
	}
	for range out.span - 1 { // the modem tells only one reference, so its report stands for all
		to.Parts = append(to.Parts, sentPart{Stamp: now, Delivered: true})
	}
	part.Awaited = r.ReportWithin > 0 && !part.Unknown && out.reference != modem.NoReference
	to.Parts, to.Trouble = append(to.Parts, part), trouble{}
	if o.awaited.add(j.key, r, int(j.recipient), len(to.Parts)-1); part.Awaited {
		o.scanWithin(time.Hour)
	}

	unknown := slices.ContainsFunc(to.Parts, func(p sentPart) bool { return p.Unknown })
	if !unknown {
		to.Doubt, to.DoubtCode = "", nil
	}
	switch {
	case len(to.Parts) < len(r.Parts):
	case unknown:
		o.announce(r, to, bridge.Unknown, to.Doubt+"; it may or may not have left", to.DoubtCode)
	default:
		o.announce(r, to, bridge.Sent, "", nil)
	}
}

// giveUp ends a message. It has failed unless its last part may have left after all.
func (o *Outbox) giveUp(r *request, to *recipient, cause string, code *int) {
	if to.Trouble.Resends > 0 && len(to.Parts)+max(to.Trouble.Span, 1) == len(r.Parts) {
		o.announce(r, to, bridge.Unknown, cause+"; an earlier attempt may have left", code)
		return
	}
	o.announce(r, to, bridge.Failed, cause, code)
}

// abandon ends a job that has "expired" or is "cancelled".
func (o *Outbox) abandon(j *job, how string) {
	o.drop(j, o.update(j.key, func(r *request) {
		to := &r.Recipients[j.recipient]
		if to.Latest.Status != bridge.Queued {
			return
		}
		cause := how + " before it could be sent"
		if len(to.Parts) > 0 {
			cause = fmt.Sprintf("%s after %d of %d parts", how, len(to.Parts), len(r.Parts))
		}
		o.giveUp(r, to, cause, to.Latest.Code)
	}))
}
