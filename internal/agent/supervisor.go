package agent

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/modem"
	"github.com/smsagent/smsagent/modem/at"
)

// supervise keeps the modem in service until ctx ends: it opens the port, and
// opens it again whenever the line fails. port is nil if it is not open yet.
func (a *agent) supervise(ctx context.Context, port io.ReadWriteCloser) {
	s := &supervisor{agent: a, notices: newMailbox[modem.Notice](a.wakeSender), backlog: true, outage: time.Now()}
	for ; ; port = nil {
		var err error
		if port == nil {
			port, err = a.openPort()
		}
		if errors.Is(err, fs.ErrNotExist) {
			err = fmt.Errorf("%w; check that the modem is plugged in, and modem.device", err)
		}
		if err != nil {
			a.board.setModem(bridge.Absent, err)
		} else {
			s.usePort(ctx, port)
		}
		if !s.pause(ctx) {
			return
		}
	}
}

// supervisor is what outlasts a session with the modem.
type supervisor struct {
	*agent
	notices *mailbox[modem.Notice]
	outage  time.Time // when the modem last worked
	backlog bool      // storage has not been emptied since the start
	limited bool      // the hourly limit has been announced, and the queue not been empty since
}

func (s *supervisor) pause(ctx context.Context) bool {
	s.applyReports()
	return sleep(ctx, backoff(s.outage, s.config.Watchdog.Interval))
}

// usePort returns when the line fails. While the modem answers, the port stays
// open, as closing it drops DTR and whatever the modem says meanwhile.
func (s *supervisor) usePort(ctx context.Context, port io.ReadWriteCloser) {
	c := s.config.Modem
	options := modem.Config{CommandTimeout: c.CommandTimeout, SendTimeout: c.SendTimeout, BootTimeout: c.BootTimeout, Notify: s.notify}
	if s.config.Log.Trace {
		options.Trace = s.trace
	}
	m := modem.New(port, options)
	defer m.Close() //nolint:errcheck // the port has failed, or the agent is stopping

	for {
		err := s.initialise(ctx, m)
		initialised := err == nil
		if began := time.Now(); initialised {
			err = newSession(s, m).serve(ctx)
			if time.Since(began) >= s.config.Watchdog.Interval {
				s.outage = time.Now()
			}
		}
		if ctx.Err() != nil {
			return
		}
		s.board.setModem(diagnose(err, initialised))
		if lineFailed(m, err) || !s.pause(ctx) {
			return
		}
	}
}

func (s *supervisor) initialise(ctx context.Context, m *modem.Modem) error {
	info, err := m.Init(ctx)
	if errors.Is(err, modem.ErrPINRequired) {
		if err = s.enterPIN(ctx, m, info.ICCID); err == nil {
			info, err = m.Init(ctx)
		}
	}
	if info.Family != "" {
		s.board.update(func(state *bridge.State) {
			id := &state.Identity
			id.Manufacturer, id.Model, id.Revision, id.IMEI, id.ICCID = info.Manufacturer, info.Model, info.Revision, info.IMEI, info.ICCID
		})
	}
	if err != nil {
		return err
	}

	s.log.Info("modem initialised", "model", info.Model, "family", info.Family, "service_centre", info.ServiceCentre)
	if !info.Stores {
		s.log.Warn("the modem does not store arrivals, so one that comes while the agent is down is lost")
	}
	if !info.Announces {
		s.log.Warn("the modem does not announce arrivals, so they are found at each watchdog.interval")
	}
	if !info.Reports {
		s.log.Warn("the modem passes on no delivery reports")
	}
	var noCentre error
	if info.ServiceCentre == "" {
		noCentre = errors.New("the SIM names no service centre, so sending may fail; set your operator's with AT+CSCA, or in a phone")
	}
	s.board.setProblem(centreProblem, noCentre)
	return nil
}

func lineFailed(m *modem.Modem, err error) bool {
	return err != nil && (m.Err() != nil || errors.Is(err, at.ErrTimeout))
}

// diagnose turns the end of a session into a state, and words with a remedy.
func diagnose(err error, initialised bool) (bridge.ModemState, error) {
	switch {
	case errors.Is(err, modem.ErrNoSIM):
		return bridge.NoSIM, fmt.Errorf("%w; check that it is in its holder, and clean its contacts", err)
	case errors.Is(err, modem.ErrSIMBlocked):
		return bridge.SIMLocked, fmt.Errorf("%w; unblock it in a phone", err)
	case errors.Is(err, modem.ErrRestarted), errors.Is(err, modem.ErrPINRequired) && initialised:
		return bridge.Recovering, fmt.Errorf("%w; if this repeats, check its power supply", modem.ErrRestarted)
	case errors.Is(err, modem.ErrPINRequired):
		return bridge.SIMLocked, err
	case errors.Is(err, at.ErrTimeout) && !initialised:
		return bridge.Absent, fmt.Errorf("%w; check its power, the wiring, modem.device and modem.baud", err)
	}
	return bridge.Recovering, fmt.Errorf("%w; initialising the modem again", err)
}

// notify runs on the goroutine that reads the port. A PDU that the modem has not
// stored goes to disk at once, even in the middle of a slow send.
func (s *supervisor) notify(n modem.Notice) {
	if n.Kind != modem.Direct {
		s.notices.put(n) // if it is dropped, the next health check makes up for it
		return
	}
	if err := s.inbox.Take(n.PDU, false); err != nil && !s.unsaved.put(n.PDU) {
		s.log.Error("a message that the modem did not store is lost, as the disk does not take it", "cause", err)
	}
}

func (s *supervisor) applyReports() {
	if err := s.inbox.DrainReports(s.outbox.Report); err != nil {
		s.reportWrite(err)
	}
}

// trace bypasses log.level: who asks for it wants to see it.
func (s *supervisor) trace(sent bool, line string) {
	direction := "modem says"
	if sent {
		direction = "agent says"
	}
	s.log.Log(context.Background(), max(s.config.Log.Level, 0), direction, "line", line)
}
