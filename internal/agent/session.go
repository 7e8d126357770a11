package agent

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/clock"
	"github.com/smsagent/smsagent/modem"
)

const (
	// leastGap keeps a modem that repeats a notice from being asked without pause.
	leastGap = 500 * time.Millisecond
	// signalStep is the least change worth publishing; readings jitter by 2 to 4 dB.
	signalStep = 6
	// allStoresEvery is how many sweeps go by between looks at the other stores.
	// Modems save each change of store to their flash.
	allStoresEvery = 20
)

// session serves an initialised modem, one step at a time.
type session struct {
	*supervisor
	modem *modem.Modem

	announced []modem.Slot
	check     chore
	sweep     chore
	sweeps    int
	canSend   bool
	onNetwork time.Time // when it was last seen there
}

// chore is due at intervals, and sooner on request.
type chore struct {
	last, next time.Time
}

func (c *chore) due() bool { return !time.Now().Before(c.next) }

func (c *chore) begin(interval time.Duration) {
	c.last = time.Now()
	c.next = c.last.Add(interval)
}

func (c *chore) within(sinceLast time.Duration) {
	if at := c.last.Add(sinceLast); at.Before(c.next) {
		c.next = at
	}
}

func newSession(s *supervisor, m *modem.Modem) *session {
	return &session{supervisor: s, modem: m, onNetwork: time.Now()}
}

// serve returns when the modem must be initialised again.
func (s *session) serve(ctx context.Context) error {
	// What lay in storage goes first, so that nothing after "ready" is backlog.
	if err := s.sweepStores(ctx); err != nil {
		return err
	}
	for ctx.Err() == nil {
		if err := s.receive(ctx); err != nil {
			return err
		}
		if s.check.due() {
			if err := s.checkHealth(ctx); err != nil {
				return err
			}
		}
		s.applyReports()
		wait, err := s.send(ctx)
		if err != nil {
			return err
		}
		if len(s.announced) > 0 {
			continue
		}
		select {
		case <-s.wakeSender:
		case <-after(clock.Sooner(wait, min(until(s.check.next), until(s.sweep.next)))):
		case <-s.modem.Done():
			return s.modem.Err()
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

func (s *session) readNotices() {
	_ = s.notices.drain(func(n modem.Notice) error { // which cannot fail
		switch n.Kind {
		case modem.Stored:
			if !slices.Contains(s.announced, n.Slot) {
				s.announced = append(s.announced, n.Slot)
			}
		case modem.Unread:
			s.sweep.within(leastGap)
		case modem.Changed:
			s.check.within(leastGap)
		case modem.Direct:
		}
		return nil
	})
}

func (s *session) checkHealth(ctx context.Context) error {
	s.check.begin(s.config.Watchdog.Interval)
	status, err := s.modem.Status(ctx)
	if err != nil {
		return err
	}
	s.board.update(func(state *bridge.State) {
		state.Operator, state.Roaming = status.Operator, status.Registration == modem.Roaming
		if change := status.SignalDBm - state.SignalDBm; max(change, -change) >= signalStep {
			state.SignalDBm = status.SignalDBm
		}
	})

	if s.canSend = status.Registration.CanSend(); s.canSend {
		s.onNetwork = time.Now()
		s.board.setModem(bridge.Ready, nil)
		return nil
	}
	problem := errors.New("the modem has not found a network; if this lasts, check the antenna and the coverage")
	if status.Registration == modem.Denied {
		problem = errors.New("the network refuses this SIM; check that it is active, and allowed to roam")
	}
	s.board.setModem(bridge.Searching, problem)
	s.check.within(max(backoff(s.onNetwork, s.config.Watchdog.Interval), leastGap))
	return nil
}
