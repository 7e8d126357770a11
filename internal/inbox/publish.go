package inbox

import (
	"errors"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/spool"
)

// Outgoing is what is to be published. One field is set.
type Outgoing struct {
	Message  *bridge.Received
	Event    *bridge.Event
	Response *bridge.Response
}

// PublishNext hands the oldest item to publish and, if that returns nil, drops
// it. It reports false if nothing waits. Only one goroutine may call it.
func (in *Inbox) PublishNext(publish func(Outgoing) error) (bool, error) {
	key, next, err := in.oldest()
	if key == (spool.Key{}) || err != nil {
		return false, err
	}
	if next.Response != nil {
		next.Response.Command = next.Command
	}
	err = publish(Outgoing{next.Message, next.Event, next.Response})

	in.mu.Lock()
	defer in.mu.Unlock()
	if err != nil {
		if in.refusals.note(key) {
			in.config.Log.Error("the broker hangs up on one message or event, so later ones go first; check its limit on the packet size, and its ACL", "id", key)
			in.config.Changed()
		}
		return false, err
	}
	defer in.config.Changed()
	delete(in.refusals, key)
	in.unheard = 0
	in.retireParts(next.Parts)
	return true, errors.Join(in.done.Add(key), in.queue.Remove(key))
}

func (in *Inbox) oldest() (spool.Key, item, error) {
	in.mu.Lock()
	defer in.mu.Unlock()
	for key := range in.queue.Keys() {
		if in.done.Has(key) { // acknowledged just before a crash
			_ = in.queue.Remove(key) // if it stays, it is skipped again
			in.config.Changed()
		} else if !in.refusals.postponed(key) {
			if next, err := in.queue.Get(key); !errors.Is(err, spool.ErrNotFound) {
				return key, next, err
			}
		}
	}
	return spool.Key{}, item{}, nil
}
