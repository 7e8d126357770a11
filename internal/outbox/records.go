package outbox

import (
	"errors"

	"github.com/smsagent/smsagent/internal/spool"
)

func (o *Outbox) load(key spool.Key) (*request, error) {
	if r, ok := o.unsaved[key]; ok {
		return r, nil
	}
	if o.sending != nil && o.sending.key == key {
		return o.inFlight, nil
	}
	indexed := o.active.Has(key)
	r, err := o.active.Get(key)
	if indexed && errors.Is(err, spool.ErrNotFound) { // damaged; its id may come again, as another request
		o.schedule.removeRequest(key)
		for reference := range o.awaited {
			o.awaited.remove(reference, func(p awaitedPart) bool { return p.key == key })
		}
	}
	return r, err
}

// save writes a request that is on disk already. If that fails, the new state
// lives in memory until Tick can write it. What is on disk meanwhile is safe: at
// worst a part counts as unknown after a crash.
func (o *Outbox) save(key spool.Key, r *request) error {
	r.Touched = o.config.Clock.Now()
	if err := o.active.Put(key, r); err != nil {
		if o.unsaved[key] == nil {
			o.config.Log.Error("saving a request's progress failed", "id", r.ID, "cause", err)
		}
		o.unsaved[key] = r
		return err
	}
	delete(o.unsaved, key)
	return nil
}

// update applies a change to a request and saves it.
func (o *Outbox) update(key spool.Key, change func(*request)) error {
	r, err := o.load(key)
	if err != nil {
		return err
	}
	defer o.config.Changed()
	before := len(r.Unpublished)
	change(r)
	if len(r.Unpublished) > before || r.finished() {
		o.unpublished = append(o.unpublished, key)
	}
	o.note(r.Unpublished[before:])
	_ = o.save(key, r) // logged, and repeated by Tick
	return nil
}
