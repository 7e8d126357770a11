package agent

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/clock"
)

const (
	longestReconnect = time.Minute
	steadyConnection = 10 * time.Second // one that lasts this long ends an outage
	flushTime        = 3 * time.Second  // at shutdown; what is left waits on disk
)

// broker is a [*bridge.Conn].
type broker interface {
	Resumed() bool
	Subscribe(ctx context.Context, filter string) error
	Announce(context.Context) error
	Publish(context.Context, bridge.Publication) error
	Done() <-chan struct{}
	Err() error
	Close()
}

// uplink is what outlasts a connection to the broker.
type uplink struct {
	*agent
	pulse   *pulse
	settled time.Time
	// resultFailures counts the connections in a row that have ended on a result.
	resultFailures int
	resultsAt      time.Time
}

func (a *agent) keepConnected(ctx context.Context) {
	u := &uplink{agent: a, pulse: a.vitals.add("uplink", brokerPatience)}
	for outage := time.Now(); ; {
		u.pulse.beat()
		lasted, err := u.connect(ctx)
		if u.pulse.rest(); ctx.Err() != nil {
			return
		} else if lasted >= steadyConnection {
			outage = time.Now()
		}
		a.board.setProblem(brokerProblem, err)
		if !sleep(ctx, backoff(outage, longestReconnect)) {
			return
		}
	}
}

// connect returns when the connection has ended, and says how long it lasted.
func (u *uplink) connect(ctx context.Context) (time.Duration, error) {
	c := u.config.MQTT
	proof := settlement{proof: 5*time.Minute + 5*c.KeepAlive, connected: time.Now(), earlier: u.settled}
	conn, err := u.dial(ctx, c.Config, func(ctx context.Context, d bridge.Delivery) {
		u.pulse.extend() // an acknowledgement may be behind a burst of requests
		select {
		case u.requests <- request{d, proof.now()}:
		case <-ctx.Done():
		}
	})
	if err != nil {
		return 0, err
	}
	u.log.Info("connected", "broker", c.Broker, "client_id", c.ClientID)
	u.connected.Store(true)
	began := time.Now()
	if !conn.Resumed() {
		u.settle(began)
	}
	err = (&connection{uplink: u, conn: conn, began: began, proof: proof, filters: u.filters()}).serve(ctx)
	u.connected.Store(false)
	conn.Close()
	u.settled = proof.now()
	return time.Since(began), err
}

// settle goes through the intake, so as not to overtake a redelivery that waits there.
func (u *uplink) settle(before time.Time) {
	select {
	case u.requests <- request{settled: before}:
	default: // the next time will do
	}
}

// filters returns what to subscribe to. The agent is ready once it has the first two.
func (a *agent) filters() []string {
	prefix := a.config.MQTT.Prefix + "/"
	send := prefix + string(bridge.TopicSend)
	return []string{send, send + "/+", prefix + string(bridge.TopicCommand) + "/+"}
}

const neededFilters = 2

// connection is one connection to the broker.
type connection struct {
	*uplink
	conn  broker
	began time.Time
	proof settlement

	filters     []string // those that the broker has granted are ""
	subscribeAt time.Time
	settleAt    time.Time
	published   bridge.State
	stateAt     time.Time // when a change that is not urgent goes out
}

// serve publishes until the connection ends or, after ctx has, nothing waits.
func (u *connection) serve(stop context.Context) error {
	ctx, cancel := withGrace(stop, flushTime)
	defer cancel()
	u.subscribe(ctx)
	if err := u.conn.Announce(ctx); err != nil {
		return err
	}
	for {
		u.pulse.beat()
		stopping := stop.Err() != nil
		wait := clock.Sooner(clock.Sooner(u.subscribe(ctx), u.publishState(ctx)), u.settleReceipts())
		busy, pause := u.publishQueued(ctx)
		if err := errors.Join(u.conn.Err(), ctx.Err()); err != nil {
			return err
		} else if busy {
			continue
		} else if stopping {
			return nil
		}
		u.pulse.rest()
		select {
		case <-u.wakeUplink:
		case <-after(clock.Sooner(wait, pause)):
		case <-u.conn.Done():
		case <-stop.Done():
		}
	}
}

// subscribe returns the time until it should be called again, or 0. A refusal
// does not end the connection, since received messages can still be published.
func (u *connection) subscribe(ctx context.Context) time.Duration {
	if u.subscribed(len(u.filters)) {
		return 0
	} else if time.Now().Before(u.subscribeAt) {
		return until(u.subscribeAt)
	}
	var refusal error
	for i, filter := range u.filters {
		if filter == "" {
			continue
		}
		if err := u.conn.Subscribe(ctx, filter); err == nil {
			u.filters[i] = ""
		} else if !errors.Is(err, bridge.ErrSubscriptionRefused) {
			return 0
		} else if refusal == nil {
			refusal = err
		}
	}
	u.board.setProblem(brokerProblem, refusal)
	u.subscribeAt = time.Now().Add(backoff(u.began, longestReconnect))
	return until(u.subscribeAt)
}

func (u *connection) subscribed(n int) bool {
	return !slices.ContainsFunc(u.filters[:n], func(filter string) bool { return filter != "" })
}

// settleReceipts returns the time until it should be called again, or 0.
func (u *connection) settleReceipts() time.Duration {
	switch {
	case !u.Outbox.Unsettled():
		u.settleAt = time.Time{}
		return 0
	case u.settleAt.IsZero():
	case time.Now().Before(u.settleAt):
		return until(u.settleAt)
	default:
		u.settle(u.proof.now())
	}
	u.settleAt = time.Now().Add(u.proof.proof + time.Second)
	return until(u.settleAt)
}
