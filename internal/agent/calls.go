package agent

import (
	"context"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/modem"
)

const (
	callerTime = time.Second      // for the caller's number to follow the ring
	ringGap    = 10 * time.Second // rings that are further apart are two calls
)

// call is the one that is coming in, or came last.
type call struct {
	from     string
	lastRing time.Time
	dueAt    time.Time // when it is to be reported; zero once it has been
}

func (s *session) hearRing(n modem.Notice) {
	c := &s.call
	switch {
	case n.Kind == modem.CallEnded:
		c.lastRing = time.Time{}
		return
	case time.Since(c.lastRing) > ringGap, n.From != "" && c.from != "" && n.From != c.from:
		s.reportCall() // the one before, if a slow send has held that up
		*c = call{dueAt: time.Now().Add(callerTime)}
	}
	if c.lastRing = time.Now(); n.From != "" && !c.dueAt.IsZero() {
		c.from, c.dueAt = n.From, time.Now()
	}
}

// answerCall returns the time until it should be called again, or 0.
func (s *session) answerCall(ctx context.Context) (time.Duration, error) {
	switch {
	case s.call.dueAt.IsZero():
		return 0, nil
	case time.Now().Before(s.call.dueAt):
		return until(s.call.dueAt), nil
	}
	if s.reportCall(); !s.config.Calls.HangUp {
		return 0, nil
	}
	s.call.lastRing = time.Time{}
	return 0, s.modem.HangUp(ctx)
}

func (s *session) reportCall() {
	if from := s.call.from; !s.call.dueAt.IsZero() && s.config.Calls.Events {
		event := bridge.Event{Type: bridge.Call, Reason: "a call has come"}
		if from != modem.Withheld {
			event.From, event.Contact = from, s.config.Book.ContactOf(from)
		}
		if s.log.Info("call", "from", event.From); s.config.Book.Permits(s.config.Filter.From, event.From) {
			s.emit(event)
		}
	}
	s.call.dueAt = time.Time{}
}
