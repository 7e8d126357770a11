package agent

import (
	"context"
	"errors"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/clock"
	"github.com/smsagent/smsagent/internal/pool"
)

// connection is one connection to the broker.
type connection struct {
	*uplink
	conn  broker
	began time.Time
	gate  *gate

	roster        *pool.Roster
	subscriptions []*subscription
	subscribeAt   time.Time
	settleAt      time.Time
	published     bridge.State
	stateAt       time.Time // when a change that is not urgent goes out
	signal        *radio    // as it was last published for sms2mqtt
}

// serve publishes until the connection ends or, after ctx has, nothing waits.
func (u *connection) serve(stop context.Context) error {
	ctx, cancel := withGrace(stop, flushTime)
	defer cancel()
	if err := u.dropFormer(ctx); err != nil {
		return err
	}
	u.subscribe(ctx, false)
	if err := u.conn.Publish(ctx, u.config.MQTT.Presence.Publication(true)); err != nil {
		return err
	}
	for u.rediscover.Store(true); ; {
		u.pulse.beat()
		stopping, state := stop.Err() != nil, u.state()
		subscribed, wait := u.subscribe(ctx, state.Able)
		if state.Modem == bridge.Ready && !subscribed { // ready invites requests
			state.Modem, state.Able = bridge.Starting, false
		}
		wait = clock.Sooner(wait, u.publishState(ctx, state), u.settleReceipts())
		u.publishSignal(ctx, state)
		u.publishDiscovery(ctx)
		busy, pause := u.publishQueued(ctx)
		recheck, passedOver := u.gate.check()
		if err := errors.Join(u.conn.Err(), ctx.Err(), passedOver); err != nil {
			return err
		} else if busy {
			continue
		} else if stopping {
			return u.leavePool(ctx)
		}
		u.pulse.rest()
		select {
		case <-u.wakeUplink:
		case <-after(clock.Sooner(wait, pause, recheck)):
		case <-u.conn.Done():
		case <-stop.Done():
		}
	}
}
