package agent

import (
	"context"
	"errors"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/clock"
)

const (
	longestReconnect = time.Minute
	steadyConnection = 10 * time.Second // one that lasts this long ends an outage
	flushTime        = 3 * time.Second  // at shutdown; what is left waits on disk
	// countersDelay gathers changes to the state that are not urgent, for metered uplinks.
	countersDelay = time.Second
)

// broker is a [*bridge.Conn].
type broker interface {
	Subscribe(context.Context) error
	Announce(context.Context) error
	Publish(context.Context, bridge.Publication) error
	Done() <-chan struct{}
	Err() error
	Close()
}

func (a *agent) keepConnected(ctx context.Context) {
	c := a.config.MQTT
	target := bridge.Config{
		Broker: c.Broker, ClientID: c.ClientID, Username: c.Username, Password: c.Password,
		TLS: c.TLS, Prefix: c.Prefix, KeepAlive: c.KeepAlive,
	}
	var settled time.Time
	for outage := time.Now(); ; {
		proof := settlement{proof: 5*time.Minute + 5*c.KeepAlive, connected: time.Now(), earlier: settled}
		conn, err := a.dial(ctx, target, func(ctx context.Context, d bridge.Delivery) {
			select {
			case a.requests <- request{d, proof.now()}:
			case <-ctx.Done():
			}
		})
		if err == nil {
			a.log.Info("connected", "broker", c.Broker, "client_id", c.ClientID)
			began := time.Now()
			err = (&uplink{agent: a, conn: conn, began: began}).serve(ctx)
			conn.Close()
			if settled = proof.now(); time.Since(began) >= steadyConnection {
				outage = time.Now()
			}
		}
		if ctx.Err() != nil {
			return
		}
		a.board.setProblem(brokerProblem, err)
		if !sleep(ctx, backoff(outage, longestReconnect)) {
			return
		}
	}
}

// uplink is one connection to the broker.
type uplink struct {
	*agent
	conn  broker
	began time.Time

	subscribed  bool
	subscribeAt time.Time
	published   bridge.State
	stateAt     time.Time // when a change that is not urgent goes out
}

// serve publishes until the connection ends or, after ctx has, nothing waits.
func (u *uplink) serve(stop context.Context) error {
	ctx, cancel := withGrace(stop, flushTime)
	defer cancel()
	u.subscribe(ctx)
	if err := u.conn.Announce(ctx); err != nil {
		return err
	}
	for {
		stopping := stop.Err() != nil
		wait := clock.Sooner(u.subscribe(ctx), u.publishState(ctx))
		publish := func(p bridge.Publication) error { return u.conn.Publish(ctx, p) }
		message, inboxErr := u.inbox.PublishNext(publish)
		result, outboxErr := u.outbox.PublishNext(publish)
		if err := errors.Join(u.conn.Err(), ctx.Err()); err != nil {
			return err
		}
		if err := errors.Join(inboxErr, outboxErr); err != nil {
			u.reportWrite(err)
			wait = clock.Sooner(wait, diskRetry)
		}

		if message || result {
			continue
		} else if stopping {
			return nil
		}
		select {
		case <-u.wakeUplink:
		case <-after(wait):
		case <-u.conn.Done():
		case <-stop.Done():
		}
	}
}

// subscribe returns the time until it should be called again, or 0. A refusal
// does not end the connection, since received messages can still be published.
func (u *uplink) subscribe(ctx context.Context) time.Duration {
	if !u.subscribed && !time.Now().Before(u.subscribeAt) {
		err := u.conn.Subscribe(ctx)
		if u.subscribed = err == nil; u.subscribed || errors.Is(err, bridge.ErrSubscriptionRefused) {
			u.board.setProblem(brokerProblem, err)
		}
		u.subscribeAt = time.Now().Add(backoff(u.began, longestReconnect))
	}
	if u.subscribed {
		return 0
	}
	return until(u.subscribeAt)
}

// publishState returns the time until it should be called again, or 0.
func (u *uplink) publishState(ctx context.Context) time.Duration {
	state := u.state()
	if state.Modem == bridge.Ready && !u.subscribed { // ready invites requests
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
