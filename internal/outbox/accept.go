package outbox

import (
	"errors"
	"fmt"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/spool"
)

// Offer is a request, and where it comes from.
type Offer struct {
	bridge.Request
	Invalid error // why it is to be rejected, if it is
	Echo    *Echo // kept for its results

	// Delivery is the broker's message, if there is one, and Rule tells apart
	// several requests that are made of it.
	Delivery bridge.Delivery
	Rule     string
	// The broker is known to have every acknowledgement from before Settled.
	Settled time.Time
}

// Accept puts a request on disk, or its rejection, or the repetition of its
// results if it is known already. Once it returns nil, the delivery may be
// acknowledged; after an error, nothing has changed.
func (o *Outbox) Accept(offer Offer) error {
	asked, invalid, d := offer.Request, offer.Invalid, offer.Delivery
	o.mu.Lock()
	defer o.mu.Unlock()

	var receipt spool.Key
	o.receipts.forgetBefore(offer.Settled)
	if asked.ID == "" {
		receipt = receiptOf(d, offer.Rule)
		if known, err := o.repeatDelivery(d, receipt); known || err != nil {
			return err
		}
		asked.ID = spool.RandomKey().String()
	} else if !d.Retained {
		if known, err := o.repeat(keyOf(asked.ID)); known || err != nil {
			return err
		}
	}
	if invalid == nil && len(o.schedule.jobs) >= o.config.MaxQueued {
		invalid = fmt.Errorf("the queue is full: %d messages wait, which is spool.max_queued; try again later", len(o.schedule.jobs))
	}

	r := o.compose(asked, invalid, offer.Echo)
	key := keyOf(r.ID)
	if r.Transient {
		key = spool.RandomKey()
	} else {
		r.Receipt, r.Accepted = receipt, o.config.Clock.Now()
	}
	if err := o.add(key, r); err != nil {
		return err
	}
	o.receipts.add(r.Receipt, key)
	return nil
}

func keyOf(id string) spool.Key { return spool.KeyOf([]byte(id)) }

func (o *Outbox) add(key spool.Key, r *request) error {
	defer o.config.Changed() // after a failure too, so that Tick makes room
	r.Touched = o.config.Clock.Now()
	if err := o.spool.Room(); err != nil {
		return err
	}
	if err := o.active.Put(key, r); err != nil {
		return err
	}
	o.index(key, r)
	o.note(r.Unpublished)
	return nil
}

func (o *Outbox) repeatDelivery(d bridge.Delivery, receipt spool.Key) (known bool, err error) {
	if !d.Duplicate {
		return false, nil
	} else if key, ok := o.receipts.find(receipt); ok {
		return o.repeat(key)
	}
	return false, nil
}

// repeat publishes a known request's latest results again.
func (o *Outbox) repeat(key spool.Key) (known bool, err error) {
	// On the request's own record, they cannot overtake or trail its next result.
	err = o.update(key, func(r *request) { r.Unpublished = append(r.Unpublished, o.repeated(r)...) })
	if !errors.Is(err, spool.ErrNotFound) {
		return true, err
	}
	r, err := o.remembered(key)
	if errors.Is(err, spool.ErrNotFound) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	return true, o.add(spool.RandomKey(), &request{ID: r.ID, Transient: true, Unpublished: o.repeated(r)})
}

func (o *Outbox) repeated(r *request) (results []bridge.Result) {
	o.config.Log.Info("a request came again, and is not sent twice", "id", r.ID)
	for _, to := range r.Recipients {
		to.Latest.Repeated = true
		results = append(results, to.Latest)
	}
	return results
}
