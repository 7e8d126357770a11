package outbox

import (
	"slices"
	"time"

	"github.com/smsagent/smsagent/internal/clock"
)

// Tick does what depends on time and not on the modem: it ends expired messages
// and the wait for overdue reports, and repeats failed writes. It returns the
// time until it is needed again, or 0.
func (o *Outbox) Tick() (next time.Duration) {
	// A date can jump, so no wait is trusted for long.
	const retry, longest = 5 * time.Second, time.Minute
	o.mu.Lock()
	defer o.mu.Unlock()
	o.makeRoom()
	now := o.config.Clock.Now()

	var expired []*job
	for _, j := range o.schedule.jobs {
		if j.expiry == nil || j == o.sending {
			continue
		}
		if left := j.expiry.left(o.config.Clock); left > 0 {
			next = clock.Sooner(next, min(left, longest))
		} else {
			expired, next = append(expired, j), clock.Sooner(next, longest)
		}
	}
	for _, j := range expired {
		o.abandon(j, "expired")
	}

	for reference, parts := range o.awaited {
		next = clock.Sooner(next, time.Hour)
		overdue := func(p awaitedPart) bool { return now.Sub(p.sent) >= p.within }
		for i := slices.IndexFunc(parts, overdue); i >= 0; i = slices.IndexFunc(o.awaited[reference], overdue) {
			if o.stopAwaiting(reference, o.awaited[reference][i], func(*request, *recipient) {}) != nil {
				break
			}
		}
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
