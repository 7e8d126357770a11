package agent

import (
	"context"
	"time"

	"github.com/smsagent/smsagent/bridge"
)

// intakeDepth is well over the 20 deliveries that Mosquitto leaves unacknowledged.
// So a full disk does not block the connection, whose acknowledgements free space.
const intakeDepth = 128

// request is a delivery, with the argument that outbox.Accept needs for it.
type request struct {
	bridge.Delivery
	settled time.Time
}

// takeRequests outlasts connections: a delivery whose connection has died is
// still accepted, and recognised when the broker repeats it.
func (a *agent) takeRequests(ctx context.Context) {
	for {
		select {
		case r := <-a.requests:
			for a.outbox.Accept(r.Delivery, r.settled) != nil {
				if !sleep(ctx, diskRetry) {
					return
				}
			}
			r.Ack()
		case <-ctx.Done():
			return
		}
	}
}

// takeLastRequests saves the QoS 0 requests that came during shutdown. The broker
// keeps the others.
func (a *agent) takeLastRequests() {
	for len(a.requests) > 0 {
		if r := <-a.requests; r.PacketID == 0 {
			if err := a.outbox.Accept(r.Delivery, r.settled); err != nil {
				a.log.Error("a request at QoS 0 is lost", "cause", err)
			}
		}
	}
}

// settlement tells before which time the broker must have every acknowledgement.
// A connection that lives for a while proves that, since keepalives share its
// stream, and the broker repeats what it lacks as soon as one begins.
type settlement struct {
	proof     time.Duration
	connected time.Time
	earlier   time.Time // as the last connection left it
}

func (s settlement) now() time.Time {
	if time.Since(s.connected) < s.proof {
		return s.earlier
	}
	return time.Now().Add(-s.proof)
}
