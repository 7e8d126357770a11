package agent

import (
	"context"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/outbox"
)

// intakeDepth is well over the 20 deliveries that Mosquitto leaves unacknowledged.
// So a full disk does not block the connection, whose acknowledgements free space.
const intakeDepth = 128

// request is a delivery, with the time before which the broker has every
// acknowledgement. One without an Ack only brings that time.
type request struct {
	bridge.Delivery
	settled time.Time
}

// takeRequests outlasts connections: a delivery whose connection has died is
// still accepted, and recognised when the broker repeats it.
func (a *agent) takeRequests(ctx context.Context) {
	pulse := a.vitals.add("intake", diskPatience)
	for {
		select {
		case r := <-a.requests:
			for pulse.beat(); a.take(r) != nil && sleep(ctx, diskRetry); {
				pulse.beat()
			}
			pulse.rest()
		case <-ctx.Done():
		}
		if ctx.Err() != nil {
			return
		}
	}
}

// take acknowledges a delivery once it is dealt with.
func (a *agent) take(r request) error {
	command, isCommand, invalid := r.Command()
	switch {
	case r.Ack == nil:
		a.Outbox.Settle(r.settled)
		return nil
	case isCommand:
		a.takeCommand(command, invalid)
	case r.Outside:
		a.log.Warn("a message is dropped: the broker's session still has a subscription from an earlier configuration", "topic", r.Topic)
	default:
		offer := outbox.Offer{Delivery: r.Delivery, Settled: r.settled}
		offer.Request, offer.Invalid = r.Request()
		if err := a.Outbox.Accept(offer); err != nil {
			return err
		}
	}
	r.Ack()
	return nil
}

// takeLastRequests saves the QoS 0 requests that came during shutdown. The broker
// keeps the others.
func (a *agent) takeLastRequests() {
	for len(a.requests) > 0 {
		if r := <-a.requests; r.PacketID == 0 {
			if err := a.take(r); err != nil {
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
