// Package agent joins the modem, the inbox, the outbox and the broker.
//
// It runs four loops, which share nothing but the inbox, the outbox and the
// board of state. So neither side can stall the other: a dead broker fills the
// inbox, and a dead modem the outbox.
//
//   - The supervisor owns the modem (supervisor.go, session.go).
//   - The uplink owns the connection to the broker, and publishes (uplink.go).
//   - The intake puts requests on disk and acknowledges them (intake.go).
//   - The janitor does what falls due with time (janitor.go).
package agent

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/clock"
	"github.com/smsagent/smsagent/internal/config"
	"github.com/smsagent/smsagent/internal/inbox"
	"github.com/smsagent/smsagent/internal/outbox"
	"github.com/smsagent/smsagent/internal/spool"
	"github.com/smsagent/smsagent/modem"
)

// Run runs the agent until ctx ends. It returns an error only if it cannot start:
// whatever goes wrong later is reported and tried again.
func Run(ctx context.Context, c config.Config, log *slog.Logger, version string) error {
	dir, err := spool.OpenDir(c.Spool.Dir)
	if err != nil {
		return fmt.Errorf("state directory: %w", err)
	}
	return errors.Join(run(ctx, c, world{
		log: log, version: version, disk: dir, system: clock.Host(),
		openPort: func() (io.ReadWriteCloser, error) { return modem.OpenSerial(c.Modem.Device, c.Modem.Baud) },
		dial: func(ctx context.Context, c bridge.Config, deliver func(context.Context, bridge.Delivery)) (broker, error) {
			return bridge.Dial(ctx, c, deliver)
		},
	}), dir.Close())
}

// world is all that the agent touches, so that tests can replace it.
type world struct {
	log      *slog.Logger
	version  string
	disk     spool.FS
	system   clock.System
	openPort func() (io.ReadWriteCloser, error)
	dial     func(context.Context, bridge.Config, func(context.Context, bridge.Delivery)) (broker, error)
}

type agent struct {
	world
	config config.Config

	inbox  *inbox.Inbox
	outbox *outbox.Outbox
	pin    *spool.Value[pinAttempts]
	board  *board

	requests chan request
	damage   *mailbox[bridge.Event]
	unsaved  *mailbox[string] // PDUs that the modem did not store and the disk did not take

	wakeSender, wakeUplink, wakeJanitor signal
}

func run(ctx context.Context, c config.Config, w world) error {
	a := &agent{
		world: w, config: c, requests: make(chan request, intakeDepth),
		wakeSender: newSignal(), wakeUplink: newSignal(), wakeJanitor: newSignal(),
	}
	a.board = newBoard(w.log, a.wakeUplink)
	a.damage, a.unsaved = newMailbox[bridge.Event](a.wakeJanitor), newMailbox[string](a.wakeJanitor)
	if err := a.openSpool(); err != nil {
		return fmt.Errorf("state directory: %w", err)
	}

	// A second agent must stop before it reaches the broker, where it would take
	// the first one's requests too.
	port, err := a.openPort()
	if errors.Is(err, modem.ErrPortBusy) {
		return err
	}
	a.log.Info("started", "version", a.version, "device", c.Modem.Device, "broker", c.MQTT.Broker, "state_dir", c.Spool.Dir)

	// The others outlive the supervisor, to publish the result of a part in flight.
	rest, stopRest := context.WithCancel(context.WithoutCancel(ctx))
	var loops sync.WaitGroup
	loops.Go(func() { a.keepConnected(rest) })
	loops.Go(func() { a.takeRequests(rest) })
	loops.Go(func() { a.keepHouse(rest) })
	a.supervise(ctx, port)
	stopRest()
	loops.Wait()
	a.takeLastRequests()
	a.log.Info("stopped")
	return nil
}

func (a *agent) changed() {
	a.wakeSender.raise()
	a.wakeUplink.raise()
	a.wakeJanitor.raise()
}
