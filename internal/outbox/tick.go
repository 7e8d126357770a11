package outbox

import (
	"slices"
	"time"

	"github.com/smsagent/smsagent/internal/clock"
)

// trustedWait is short because a date can jump.
const trustedWait = time.Minute

// Tick does what depends on time and not on the modem: it ends expired messages
// and the wait for overdue reports, and repeats failed writes. It returns the
// time until it is needed again, or 0.
func (o *Outbox) Tick() (next time.Duration) {
	const retry = 5 * time.Second
	o.mu.Lock()
	defer o.mu.Unlock()
	o.makeRoom()
	if !o.scanAt.IsZero() && !time.Now().Before(o.scanAt) {
		o.scanAt = time.Time{}
		o.expireJobs()
		o.expireReports()
	}
	if !o.scanAt.IsZero() {
		next = max(time.Until(o.scanAt), 1)
	}

	for key, r := range o.unsaved {
		if o.save(key, r) != nil {
			return clock.Sooner(next, retry)
		}
		o.unpublished = append(o.unpublished, key) // it may be due for the history
		o.config.Changed()
	}
	return next
}

func (o *Outbox) scanWithin(d time.Duration) {
	if at := time.Now().Add(d); o.scanAt.IsZero() || at.Before(o.scanAt) {
		o.scanAt = at
	}
}

func (o *Outbox) expireJobs() {
	var expired []*job
	for _, j := range o.schedule.jobs {
		expiry := o.schedule.expiries[j]
		if expiry == nil {
			continue
		}
		left := expiry.left(o.config.Clock)
		if left <= 0 && j != o.sending {
			expired = append(expired, j)
		}
		o.scanWithin(min(max(left, time.Second), trustedWait))
	}
	for _, j := range expired {
		o.abandon(j, "expired")
	}
}

func (o *Outbox) expireReports() {
	now := o.config.Clock.Now()
	for reference, parts := range o.awaited {
		o.scanWithin(time.Hour)
		overdue := func(p awaitedPart) bool { return now.Sub(p.sent) >= p.within }
		for i := slices.IndexFunc(parts, overdue); i >= 0; i = slices.IndexFunc(o.awaited[reference], overdue) {
			if o.stopAwaiting(reference, o.awaited[reference][i], func(*request, *recipient) {}) != nil {
				break
			}
		}
	}
}
