package outbox

import (
	"errors"
	"slices"
	"time"

	"github.com/smsagent/smsagent/internal/clock"
	"github.com/smsagent/smsagent/internal/spool"
)

const (
	rememberFor = 7 * 24 * time.Hour
	// maxHistory bounds the history where the hourly limit is off. At the default
	// limit, seven days are 33,600 requests.
	maxHistory = 50_000
)

// retire moves a finished request to the history.
func (o *Outbox) retire(key spool.Key, r *request) error {
	if !r.Transient {
		now := o.config.Clock.Now()
		kept := &request{ID: r.ID, Receipt: r.Receipt, Accepted: r.Accepted, Touched: now, Spent: withinTheHour(r.Spent, now)}
		for _, to := range r.Recipients {
			kept.Recipients = append(kept.Recipients, recipient{Latest: to.Latest})
		}
		// An id that is used again after its seven days starts at the end.
		if err := errors.Join(o.pruneHistory(), o.history.Remove(key), o.history.Put(key, kept)); err != nil {
			o.unsaved[key] = r // Tick comes back to it
			o.config.Changed()
			return err
		}
	}
	delete(o.unsaved, key)
	for _, to := range r.Recipients {
		for _, part := range to.Parts {
			o.awaited.remove(byte(part.Reference), func(p awaitedPart) bool { return p.key == key })
		}
	}
	return o.active.Remove(key)
}

// pruneHistory runs when the history grows, so that an idle agent writes nothing.
func (o *Outbox) pruneHistory() error {
	const mostAtOnce = 64
	var old []spool.Key
	for key := range o.history.Keys() {
		if _, err := o.remembered(key); len(old) == mostAtOnce || err == nil && o.history.Len()-len(old) < maxHistory {
			break
		}
		old = append(old, key)
	}
	return o.history.Remove(old...)
}

// makeRoom forgets ids early on a full disk, where they would keep every new
// message out. It spares the last hour's, which the hourly limit needs.
func (o *Outbox) makeRoom() {
	for key := range o.history.Keys() {
		if o.spool.Room() == nil {
			return
		}
		if r, err := o.history.Get(key); err == nil && o.config.Clock.Now().Sub(r.Touched) < time.Hour || o.history.Remove(key) != nil {
			return
		}
	}
}

func (o *Outbox) remembered(key spool.Key) (*request, error) {
	r, err := o.history.Get(key)
	if err == nil && o.config.Clock.Now().Sub(r.Touched) > rememberFor {
		return nil, spool.ErrNotFound
	}
	return r, err
}

// loadRecentHistory reads the last hour of it, which is all that bears on the
// hourly limit and on redelivery.
func (o *Outbox) loadRecentHistory(settled clock.Stamp) error {
	type held struct {
		key spool.Key
		*request
	}
	var recent []held
	for key := range o.history.Backward() {
		r, err := o.history.Get(key)
		if errors.Is(err, spool.ErrNotFound) {
			continue
		} else if err != nil {
			return err
		}
		if len(recent) > 0 && recent[0].Touched.Sub(r.Touched) > time.Hour {
			break
		}
		recent = append(recent, held{key, r})
	}
	for _, h := range slices.Backward(recent) {
		if !o.active.Has(h.key) { // else a crash came halfway through retire
			o.recall(h.key, h.request, settled)
		}
	}
	return nil
}
