package inbox

import (
	"errors"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/clock"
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

// refusals finds an item that the broker does not take, as one over its size limit.
// All that shows is that the connection ends each time, and it must not block the others.
type refusals map[spool.Key]refusal

type refusal struct {
	count int
	until time.Time
}

// note counts a failure, and reports whether the item is now postponed.
func (r refusals) note(key spool.Key) bool {
	const tolerated, firstPause, doublings = 5, time.Minute, 6
	entry := r[key]
	if entry.count++; entry.count >= tolerated {
		entry.until = time.Now().Add(firstPause << min(entry.count-tolerated, doublings))
	}
	r[key] = entry
	return r.postponed(key)
}

func (r refusals) postponed(key spool.Key) bool { return !r[key].until.IsZero() }

// resume gives the items whose pause is over another try, and returns the time
// until the next pause ends, or 0.
func (r refusals) resume() (resumed bool, next time.Duration) {
	for key, entry := range r {
		if left := time.Until(entry.until); left > 0 {
			next = clock.Sooner(next, left)
		} else if r.postponed(key) {
			r[key], resumed = refusal{count: entry.count}, true
		}
	}
	return resumed, next
}
