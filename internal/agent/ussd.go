package agent

import (
	"context"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/control"
)

func (s *supervisor) runUSSD(ctx context.Context, c bridge.Command) (open bool) {
	reply, err := control.Job{Action: control.USSD, Text: c.Code}.Run(ctx, s.link)
	s.respond(bridge.Response{Command: c.Name, ID: c.ID, Text: reply.USSD.Text, Open: reply.USSD.Open}, err)
	return reply.USSD.Open
}

// scheduleUSSD returns the time until it should be called again, or 0. The code
// is noted before it is sent, since some cost money.
func (a *agent) scheduleUSSD() time.Duration {
	c := a.config.USSD
	if c.Code == "" {
		return 0
	}
	last, err := a.LastUSSD.Get()
	if left := c.Every - a.Clock.Now().Sub(last); last.Run != 0 && left > 0 {
		return left
	}
	if err != nil || a.board.read().Modem != bridge.Ready || a.LastUSSD.Put(a.Clock.Now()) != nil {
		return a.config.Watchdog.Interval
	}
	a.orders.put(func(ctx context.Context, s *supervisor) {
		if s.runUSSD(ctx, bridge.Command{Name: bridge.CommandUSSD, ID: "scheduled", Code: c.Code}) {
			_, _ = control.Job{Action: control.USSD}.Run(ctx, s.link) // the network ends it by itself otherwise
		}
	})
	return c.Every
}
