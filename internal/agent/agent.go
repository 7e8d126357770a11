// Package agent joins the modem, the inbox, the outbox and the broker.
//
// It runs four loops, which share nothing but the inbox, the outbox and the
// board of state. So neither side can stall the other: a dead broker fills the
// inbox, and a dead modem the outbox.
//
//   - The supervisor owns the modem (supervisor.go, ladder.go, session.go).
//   - The uplink owns the connection to the broker, and publishes (uplink.go).
//   - The intake puts requests on disk and acknowledges them (intake.go).
//   - The janitor does what falls due with time (janitor.go).
//
// A watchdog sees to it that none of them is stuck (vitals.go).
package agent

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/clock"
	"github.com/smsagent/smsagent/internal/config"
	"github.com/smsagent/smsagent/internal/control"
	"github.com/smsagent/smsagent/internal/link"
	"github.com/smsagent/smsagent/internal/spool"
	"github.com/smsagent/smsagent/internal/store"
	"github.com/smsagent/smsagent/modem"
)

// Options are what the agent needs besides its configuration.
type Options struct {
	Log     *slog.Logger
	Version string
	Trace   func(sent bool, line string) // may be nil
}

// Run runs the agent until ctx ends. It returns an error only if it cannot start:
// whatever goes wrong later is reported and tried again. If one of its own loops
// is stuck, and systemd is not watching, it ends the process.
func Run(ctx context.Context, c config.Config, o Options) error {
	dir, err := spool.OpenDir(c.Spool.Dir)
	if err != nil {
		return fmt.Errorf("state directory: %w", err)
	}
	return errors.Join(run(ctx, c, world{
		log: o.Log, version: o.Version, trace: o.Trace,
		disk: dir, time: clock.Host(), hardware: link.Host(), manager: hostManager(o.Log),
		listen: func(ctx context.Context) (net.Listener, error) { return control.Listen(ctx, c.Spool.Dir) },
		dial: func(ctx context.Context, c bridge.Config, deliver func(context.Context, bridge.Delivery)) (broker, error) {
			return bridge.Dial(ctx, c, deliver)
		},
	}), dir.Close())
}

// world is all that the agent touches, so that tests can replace it.
type world struct {
	log      *slog.Logger
	version  string
	trace    func(sent bool, line string)
	disk     spool.FS
	time     clock.System
	hardware link.System
	manager  manager
	listen   func(context.Context) (net.Listener, error)
	dial     func(context.Context, bridge.Config, func(context.Context, bridge.Delivery)) (broker, error)
}

type agent struct {
	world
	*store.Store
	config config.Config

	board      *board
	vitals     vitals
	events     *events
	commands   commands
	connected  atomic.Bool // to the broker
	rediscover atomic.Bool // Home Assistant is to be told of the device
	watched    atomic.Bool // the monitor's page has asked since the last health check

	requests chan request
	orders   *mailbox[order]
	unsaved  *mailbox[string] // PDUs that the modem did not store and the disk did not take

	wakeSupervisor, wakeUplink, wakeJanitor, wakeManager signal
}

func run(ctx context.Context, c config.Config, w world) error {
	a := &agent{
		world: w, config: c, requests: make(chan request, intakeDepth), orders: newMailbox[order](newSignal()),
		wakeSupervisor: newSignal(), wakeUplink: newSignal(), wakeJanitor: newSignal(), wakeManager: newSignal(),
	}
	a.board = newBoard(w.log, func() {
		a.wakeUplink.raise()
		a.wakeManager.raise()
	})
	a.events, a.unsaved = newEvents(a.wakeJanitor), newMailbox[string](a.wakeJanitor)
	if err := a.openStore(); err != nil {
		return fmt.Errorf("state directory: %w", err)
	}

	// A second agent must stop before it reaches the broker, where it would take
	// the first one's requests too.
	s := newSupervisor(a)
	defer s.link.Close()
	if _, err := s.link.Open(); errors.Is(err, modem.ErrPortBusy) {
		return err
	}
	a.log.Info("started", "version", a.version, "device", c.Modem.Device, "broker", c.MQTT.Broker, "state_dir", c.Spool.Dir)

	// The others outlive the supervisor, to publish the result of a part in flight.
	rest, stopRest := context.WithCancel(context.WithoutCancel(ctx))
	var loops sync.WaitGroup
	loops.Go(func() { a.keepConnected(rest) })
	loops.Go(func() { a.takeRequests(rest) })
	loops.Go(func() { a.keepHouse(rest) })
	loops.Go(func() { a.serveMonitor(rest) })
	a.serveOperator(rest, &loops)
	defer a.watch(ctx)()
	s.run(ctx)
	stopRest()
	loops.Wait()
	a.takeLastRequests(rest)
	a.log.Info("stopped")
	return nil
}

func (a *agent) changed() {
	a.wakeSupervisor.raise()
	a.wakeUplink.raise()
	a.wakeJanitor.raise()
}
