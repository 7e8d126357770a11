package inbox

import (
	"errors"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/clock"
	"github.com/smsagent/smsagent/internal/spool"
)

// PublishNext hands the oldest item to publish and, if that returns nil, drops
// it. It reports false if nothing waits. Only one goroutine may call it.
func (in *Inbox) PublishNext(publish func(bridge.Publication) error) (bool, error) {
	key, next, err := in.oldest()
	var publication bridge.Publication
	switch {
	case next.Message != nil:
		publication = next.Message.Publication()
	case next.Event != nil:
		publication = next.Event.Publication()
	default:
		return false, err
	}
	err = publish(publication)

	in.mu.Lock()
	defer in.mu.Unlock()
	if err != nil {
		if in.refusals.note(key, len(publication.Payload)) {
			in.config.Log.Error("the broker hangs up on one large message, so later ones go first; raise its limit on the packet size",
				"id", key, "bytes", len(publication.Payload))
			in.config.Changed()
		}
		return false, err
	}
	defer in.config.Changed()
	delete(in.refusals, key)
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

// refusals finds an item that is over the broker's size limit. All that shows of
// one is that the connection ends each time, and it must not block the others.
type refusals map[spool.Key]refusal

type refusal struct {
	count int
	until time.Time
}

// note counts a failure, and reports whether the item is now postponed.
func (r refusals) note(key spool.Key, size int) bool {
	const large, tolerated, pause = 1024, 5, time.Hour
	if size < large {
		return false
	}
	entry := r[key]
	if entry.count++; entry.count >= tolerated {
		entry.until = time.Now().Add(pause)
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
