package agent

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/smsagent/smsagent/bridge"
)

// commands are the state of those that come over MQTT.
type commands struct {
	restarting atomic.Bool
}

// takeCommand does not wait for the modem. Unlike a request, a command is not
// kept through a restart of the agent.
func (a *agent) takeCommand(c bridge.Command, invalid error) {
	respond := func(status bridge.Status, err error) {
		response := bridge.Response{Command: c.Name, ID: c.ID, Status: status, At: bridge.Time{Time: a.Clock.Date()}}
		if err != nil {
			response.Error = err.Error()
			a.log.Warn("a command is "+string(status), "command", c.Name, "id", c.ID, "cause", err)
		}
		_ = a.Inbox.Respond(response) // a failing disk reports itself
	}
	if invalid == nil && a.commands.restarting.Swap(true) {
		invalid = errors.New("a restart is under way already")
	}
	if invalid != nil {
		respond(bridge.Rejected, invalid)
		return
	}
	a.orders.put(func(ctx context.Context, s *supervisor) {
		defer a.commands.restarting.Store(false)
		if err := s.restartOnRequest(ctx); err != nil {
			respond(bridge.Failed, err)
		} else {
			respond(bridge.Done, nil)
		}
	})
}
