package inbox

import (
	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/spool"
)

// Event queues an event for publishing, unless too many wait already.
func (in *Inbox) Event(event bridge.Event) error { return in.putAside(item{Event: &event}) }

// Respond does the same for the answer to a command.
func (in *Inbox) Respond(response bridge.Response) error {
	return in.putAside(item{Response: &response, Command: response.Command})
}

func (in *Inbox) putAside(next item) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.unheard >= mostUnheard {
		return nil
	}
	defer in.config.Changed()
	if err := in.spool.Room(); err != nil {
		return err
	}
	err := in.queue.Put(spool.RandomKey(), next)
	if err == nil {
		in.unheard++
	}
	return err
}
