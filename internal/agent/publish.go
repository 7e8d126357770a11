package agent

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/clock"
	"github.com/smsagent/smsagent/internal/inbox"
	"github.com/smsagent/smsagent/internal/outbox"
	"github.com/smsagent/smsagent/internal/sms2mqtt"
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
		result, resultErr := u.Outbox.PublishNext(func(r bridge.Result, echo *outbox.Echo) error { return u.publishResult(ctx, u.renderResult(r, echo)) })
		busy, err = busy || result, errors.Join(err, resultErr)
	}
	if err != nil && u.conn.Err() == nil && ctx.Err() == nil {
		u.reportWrite(err)
		pause = clock.Sooner(pause, diskRetry)
	}
	return busy, pause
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
func (u *connection) publishResult(ctx context.Context, publications []bridge.Publication) error {
	const tolerated, pause = 5, time.Minute
	err := u.publishAll(ctx, publications)
	if err == nil {
		u.resultFailures = 0
	} else if u.resultFailures++; u.resultFailures >= tolerated {
		u.log.Error("the broker hangs up on results; check its ACL")
		u.resultsAt = time.Now().Add(pause)
	}
	return err
}

// publishState returns the time until it should be called again, or 0.
func (u *connection) publishState(ctx context.Context, state bridge.State) time.Duration {
	switch {
	case state == u.published:
	case state.Modem != u.published.Modem, state.Problem != u.published.Problem, state.Able != u.published.Able,
		!u.stateAt.IsZero() && !time.Now().Before(u.stateAt):
		if u.conn.Publish(ctx, u.own(state.Publication())) == nil {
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

func (u *connection) publishSignal(ctx context.Context, state bridge.State) {
	now := u.board.readRadio()
	if !u.config.MQTT.SMS2MQTT || state.Modem == bridge.Starting || u.signal != nil && *u.signal == now {
		return
	}
	if u.conn.Publish(ctx, sms2mqtt.Signal(now.dBm, now.bitErrors)) == nil {
		u.signal = &now
	}
}

func (u *connection) publishDiscovery(ctx context.Context) {
	if !u.config.HomeAssistant.Enabled || !u.rediscover.Swap(false) {
		return
	}
	announced, _ := u.Announced.Get() // without it, a former contact's entity stays
	device := u.device()
	if u.publishAll(ctx, device.Announcements(announced.Contacts)) == nil && !slices.Equal(announced.Contacts, device.Contacts) {
		announced.Contacts = device.Contacts
		_ = u.Announced.Put(announced) // a failing disk reports itself
	}
}
