package agent

import (
	"context"
	"errors"
	"time"

	"github.com/smsagent/smsagent/internal/clock"
	"github.com/smsagent/smsagent/internal/inbox"
)

// diskRetry is the pause before a failed write is tried again.
const diskRetry = 2 * time.Second

// keepHouse runs what depends on neither the modem nor the broker.
func (a *agent) keepHouse(ctx context.Context) {
	// A burst of changes gets just one round.
	const rest = 100 * time.Millisecond
	pulse := a.vitals.add("janitor", diskPatience)
	defer pulse.rest()
	alert := newAlert(a)
	for {
		pulse.beat()
		next := clock.Sooner(a.Inbox.Tick(), a.Outbox.Tick(), alert.tick(), a.scheduleUSSD())
		a.reportQueues()
		if errors.Join(a.saveUnsaved(), a.saveEvents()) != nil || a.board.has(diskProblem) && a.Spool.Room() != nil {
			next = clock.Sooner(next, diskRetry)
			sleep(ctx, diskRetry/2) // a failed write counts as a change too
		}
		due := after(next)
		sleep(ctx, rest)
		pulse.rest()
		select {
		case <-a.wakeJanitor:
		case <-due:
		case <-ctx.Done():
			pulse.beat()
			if err := errors.Join(a.saveUnsaved(), a.saveEvents()); err != nil {
				a.log.Error("events, or messages that the modem did not store, are lost, as the disk does not take them", "cause", err)
			}
			return
		}
	}
}

func (a *agent) saveUnsaved() error {
	return a.unsaved.drain(func(pdu string) error { return a.Inbox.Take(pdu, inbox.Forwarded) })
}
