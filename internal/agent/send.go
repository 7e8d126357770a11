package agent

import (
	"context"
	"fmt"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/pdu"
)

// sendGrace is how long a part in flight may take after the agent is told to
// stop. Cutting it short makes its result unknown.
const sendGrace = 20 * time.Second

// send sends at most one part, so that arrivals are fetched between any two. It
// returns the time until the next is due, or 0 if there is no telling.
func (s *session) send(stop context.Context) (time.Duration, error) {
	if err := stop.Err(); err != nil || !s.canSend {
		return 0, err
	}
	turn := s.outbox.SendNext(func(part *pdu.Submit, commit func() error) (int, error) {
		ctx, cancel := withGrace(stop, sendGrace)
		defer cancel()
		return s.modem.Send(ctx, part, commit)
	})
	switch {
	case lineFailed(s.modem, turn.Err):
		return 0, turn.Err
	case turn.Err != nil:
		s.check.within(leastGap) // the network or the SIM may be gone
	case turn.Tried:
		s.board.setProblem(centreProblem, nil)
	case turn.Limited && !s.limited:
		s.announceLimit()
	case turn.Wait == 0:
		s.limited = false
		s.board.setProblem(limitProblem, nil)
	}
	if turn.Tried {
		s.wakeSender.raise()
	}
	return turn.Wait, nil
}

func (s *session) announceLimit() {
	problem := fmt.Errorf("the limit of %d parts an hour is reached, so requests wait; raise outbox.max_per_hour if this is intended", s.config.Outbox.MaxPerHour)
	s.limited = true
	s.board.setProblem(limitProblem, problem)
	_ = s.inbox.Event(bridge.Event{Type: bridge.RateLimited, Reason: problem.Error()}) // a failing disk reports itself
}
