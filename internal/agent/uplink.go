package agent

import (
	"context"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/pool"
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
	Unsubscribe(ctx context.Context, filter string) error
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
	gate := &gate{agent: u.agent, proof: settlement{proof: 5*time.Minute + 5*c.KeepAlive, connected: time.Now(), earlier: u.settled}}
	roster := new(pool.Roster)
	conn, err := u.dial(ctx, c.Config, func(ctx context.Context, d bridge.Delivery) {
		u.pulse.extend()    // an acknowledgement may be behind a burst of requests
		if roster.Hear(d) { // here, as the intake may be waiting for the disk
			u.wakeUplink.raise()
		}
		gate.pass(ctx, d)
	})
	if err != nil {
		return 0, err
	}
	u.log.Info("connected", "broker", c.Broker, "client_id", c.ClientID)
	u.setConnected(true)
	began := time.Now()
	if !conn.Resumed() {
		u.settle(began)
	}
	err = (&connection{uplink: u, conn: conn, began: began, gate: gate, roster: roster, subscriptions: u.subscriptions()}).serve(ctx)
	u.setConnected(false)
	conn.Close()
	u.settled = gate.settled()
	return time.Since(began), err
}

func (a *agent) setConnected(connected bool) {
	a.connected.Store(connected)
	a.wakeJanitor.raise()
}
