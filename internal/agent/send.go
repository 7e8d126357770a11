package agent

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/outbox"
	"github.com/smsagent/smsagent/modem"
	"github.com/smsagent/smsagent/modem/at"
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
	ctx, cancel := withGrace(stop, sendGrace)
	defer cancel()
	turn := s.Outbox.SendNext(ctx, s.modem)
	switch {
	case s.endsSession(ctx, turn.Err):
		return 0, s.sendFault(turn.Err)
	case turn.Err != nil:
		s.check.within(leastGap) // the network or the SIM may be gone
		if s.refusals.add(turn) && s.ladder.due(notSending) {
			s.refusals = sendRefusals{}
			return 0, s.sendFault(fmt.Errorf("the modem refuses every message: %w", turn.Err))
		}
	case turn.Tried:
		s.refusals = sendRefusals{}
		s.ladder.clear(notSending)
		s.board.setProblem(centreProblem, nil)
		s.board.setProblem(sendProblem, nil)
	case turn.Limited && !s.limited:
		s.announceLimit()
	case turn.Wait == 0:
		s.limited = false
		s.board.setProblem(limitProblem, nil)
	}
	if turn.Tried {
		s.wakeSupervisor.raise()
	}
	return turn.Wait, nil
}

// sendFault leaves a problem standing if it is not the first, since the modem will seem well until the next send.
func (s *session) sendFault(err error) error {
	if s.ladder.climbing(notSending) {
		s.board.setProblem(sendProblem, errors.New("several sends in a row have failed; check the signal, the supply, and the SIM's credit"))
	}
	return faultError{notSending, err}
}

func (s *session) announceLimit() {
	problem := fmt.Errorf("the next message would pass the limit of %d parts an hour, so requests wait; raise outbox.max_per_hour if this is intended", s.config.Outbox.MaxPerHour)
	s.limited = true
	s.board.setProblem(limitProblem, problem)
	s.emit(bridge.Event{Type: bridge.RateLimited, Reason: problem.Error()})
}

// sendRefusals are those since the last part that was sent.
type sendRefusals struct {
	count   int
	numbers []string // that the network has refused
}

// add reports whether the refusals have come to point at the modem. That takes more
// than the four attempts at one message, and the network's count once for each number.
func (r *sendRefusals) add(turn outbox.Turn) bool {
	const enough, firstOfTheModem, noCentre = 6, 300, 330
	e, refused := errors.AsType[*at.Error](turn.Err)
	verdict, _ := errors.AsType[*modem.SendError](turn.Err)
	switch {
	case !refused, verdict != nil && verdict.Verdict == modem.Hopeless, e.Code == noCentre:
		return false
	case e.Kind == at.CMS && e.Code >= 0 && e.Code < firstOfTheModem:
		if slices.Contains(r.numbers, turn.To) || len(r.numbers) == enough {
			return r.count >= enough
		}
		r.numbers = append(r.numbers, turn.To)
	}
	r.count++
	return r.count >= enough
}
