package agent

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/smsagent/smsagent/bridge"
)

// gatePatience is how long the intake may hold up a connection. It is well below that of a publication.
const gatePatience = 10 * time.Second

var errPassedOver = errors.New("requests were passed over while the disk took none, so the broker is asked for them again")

// gate passes one connection's deliveries to the intake. Waiting for that slows a
// burst down, but also stops the acknowledgements that free disk space. So if the
// intake stalls, the gate shuts for the rest of the connection: the broker keeps
// what is at QoS 1, and repeats it on the next.
type gate struct {
	*agent
	proof settlement
	shut  atomic.Bool
}

func (g *gate) pass(ctx context.Context, d bridge.Delivery) {
	if g.shut.Load() {
		return
	}
	select {
	case g.requests <- request{d, g.settled()}:
	case <-ctx.Done():
	case <-time.After(gatePatience):
		g.shut.Store(true)
		g.log.Error("the disk takes no requests, so further ones stay at the broker, and those at QoS 0 are lost")
		g.wakeUplink.raise()
	}
}

// settled does not advance behind a shut gate, as the broker's repeats may be among what it has passed over.
func (g *gate) settled() time.Time {
	if g.shut.Load() {
		return g.proof.earlier
	}
	return g.proof.now()
}

// check returns an error once it is time for a new connection, or else the time until it should be called again, or 0.
func (g *gate) check() (time.Duration, error) {
	switch {
	case !g.shut.Load():
		return 0, nil
	case len(g.requests) > 0:
		return diskRetry, nil
	}
	return 0, errPassedOver
}
