package agent

import (
	"context"
	"errors"
	"time"

	"github.com/smsagent/smsagent/internal/clock"
)

// diskRetry is the pause before a failed write is tried again.
const diskRetry = 2 * time.Second

// keepHouse runs what depends on neither the modem nor the broker.
func (a *agent) keepHouse(ctx context.Context) {
	// A round looks at every queued request, so a burst of changes gets just one.
	const rest = 100 * time.Millisecond
	for {
		next := clock.Sooner(a.inbox.Tick(), a.outbox.Tick())
		if errors.Join(a.saveUnsaved(), a.damage.drain(a.inbox.Event)) != nil {
			next = clock.Sooner(next, diskRetry)
			sleep(ctx, diskRetry/2) // a failed write counts as a change too
		}
		due := after(next)
		sleep(ctx, rest)
		select {
		case <-a.wakeJanitor:
		case <-due:
		case <-ctx.Done():
			if err := a.saveUnsaved(); err != nil {
				a.log.Error("messages that the modem did not store are lost, as the disk does not take them", "cause", err)
			}
			return
		}
	}
}

func (a *agent) saveUnsaved() error {
	return a.unsaved.drain(func(pdu string) error { return a.inbox.Take(pdu, false) })
}
