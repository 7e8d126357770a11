package agent

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/smsagent/smsagent/bridge"
)

const mostCommands = 8

// commands are the state of those that come over MQTT.
type commands struct {
	waiting    atomic.Int32
	restarting atomic.Bool
}

// takeCommand does not wait for the modem. Unlike a request, a command is not
// kept through a restart of the agent.
func (a *agent) takeCommand(c bridge.Command, invalid error) {
	switch {
	case invalid != nil:
	case a.commands.waiting.Load() >= mostCommands:
		invalid = errors.New("too many commands wait for the modem")
	case c.Name == bridge.CommandRestartModem && a.commands.restarting.Swap(true):
		invalid = errors.New("a restart is under way already")
	}
	if invalid != nil {
		a.respond(bridge.Response{Command: c.Name, ID: c.ID, Status: bridge.Rejected}, invalid)
		return
	}
	a.commands.waiting.Add(1)
	a.orders.put(func(ctx context.Context, s *supervisor) {
		defer a.commands.waiting.Add(-1)
		if c.Name == bridge.CommandUSSD {
			s.runUSSD(ctx, c)
			return
		}
		defer a.commands.restarting.Store(false)
		a.respond(bridge.Response{Command: c.Name, ID: c.ID}, s.restartOnRequest(ctx))
	})
}

func (a *agent) respond(r bridge.Response, err error) {
	switch r.At.Time = a.Clock.Date(); {
	case err == nil:
		r.Status = bridge.Done
	case r.Status == "":
		r.Status = bridge.Failed
		fallthrough
	default:
		r.Error = err.Error()
		a.log.Warn("a command has not run", "command", r.Command, "id", r.ID, "cause", err)
	}
	_ = a.Inbox.Respond(r) // a failing disk reports itself
}
