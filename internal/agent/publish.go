package agent

import (
	"context"
	"errors"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/clock"
	"github.com/smsagent/smsagent/internal/inbox"
)

// countersDelay gathers changes to the state that are not urgent, for metered uplinks.
const countersDelay = time.Second

// publishQueued publishes from the inbox and from the outbox, once each. It reports
// whether there was anything, and otherwise the time until it should be called again, or 0.
func (u *connection) publishQueued(ctx context.Context) (busy bool, pause time.Duration) {
	busy, err := u.Inbox.PublishNext(func(next inbox.Outgoing) error { return u.publishAll(ctx, u.renderOutgoing(next)) })
	if time.Now().Before(u.resultsAt) {
		pause = until(u.resultsAt)
	} else if u.conn.Err() == nil {
		result, resultErr := u.Outbox.PublishNext(func(r bridge.Result) error { return u.publishResult(ctx, r) })
		busy, err = busy || result, errors.Join(err, resultErr)
	}
	if err != nil && u.conn.Err() == nil && ctx.Err() == nil {
		u.reportWrite(err)
		pause = clock.Sooner(pause, diskRetry)
	}
	return busy, pause
}

func (a *agent) renderOutgoing(next inbox.Outgoing) []bridge.Publication {
	switch {
	case next.Message != nil:
		return []bridge.Publication{next.Message.Publication()}
	case next.Event != nil:
		return []bridge.Publication{next.Event.Publication()}
	case next.Response != nil:
		return []bridge.Publication{next.Response.Publication()}
	}
	return nil
}

func (u *connection) publishAll(ctx context.Context, publications []bridge.Publication) error {
	for _, p := range publications {
		if err := u.conn.Publish(ctx, p); err != nil {
			return err
		}
		u.pulse.beat()
	}
	return nil
}

// publishResult gives results a pause if the broker hangs up on them, as some do
// on a topic that their ACL forbids. Messages can flow meanwhile.
func (u *connection) publishResult(ctx context.Context, r bridge.Result) error {
	const tolerated, pause = 5, time.Minute
	err := u.publishAll(ctx, []bridge.Publication{r.Publication()})
	if err == nil {
		u.resultFailures = 0
	} else if u.resultFailures++; u.resultFailures >= tolerated {
		u.log.Error("the broker hangs up on results; check its ACL")
		u.resultsAt = time.Now().Add(pause)
	}
	return err
}

// publishState returns the time until it should be called again, or 0.
func (u *connection) publishState(ctx context.Context) time.Duration {
	state := u.state()
	if state.Modem == bridge.Ready && !u.subscribed(neededFilters) { // ready invites requests
		state.Modem = bridge.Starting
	}
	switch {
	case state == u.published:
	case state.Modem != u.published.Modem, state.Problem != u.published.Problem, !u.stateAt.IsZero() && !time.Now().Before(u.stateAt):
		if u.conn.Publish(ctx, state.Publication()) == nil {
			u.published = state
		}
	default:
		if u.stateAt.IsZero() {
			u.stateAt = time.Now().Add(countersDelay)
		}
		return until(u.stateAt)
	}
	u.stateAt = time.Time{}
	return 0
}
