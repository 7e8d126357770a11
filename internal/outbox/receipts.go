package outbox

import (
	"fmt"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/clock"
	"github.com/smsagent/smsagent/internal/spool"
)

// receipts recognise the broker's redelivery of a request without an id, by its
// packet identifier and content. Some brokers reuse one identifier all the time,
// and one alarm reads like the last, so a receipt must not be kept for longer
// than a redelivery is possible.
type receipts struct {
	byReceipt map[spool.Key]receipt
	order     []receipt
	unsettled bool // some are on disk that the next start would take up
}

type receipt struct {
	key, request spool.Key
	at           time.Time
}

// receiptOf returns the zero key for QoS 0, which is never delivered again.
func receiptOf(d bridge.Delivery, rule string) spool.Key {
	if d.PacketID == 0 {
		return spool.Key{}
	}
	return spool.KeyOf(fmt.Appendf(nil, "%d%s\x00%s\x00%s", d.PacketID, rule, d.Topic, d.Payload))
}

func (r *receipts) add(key, request spool.Key) {
	if key == (spool.Key{}) {
		return
	}
	if r.byReceipt == nil {
		r.byReceipt = map[spool.Key]receipt{}
	}
	r.unsettled = true
	entry := receipt{key, request, time.Now()}
	r.byReceipt[key], r.order = entry, append(r.order, entry)
	if packetIDs := 1<<16 - 1; len(r.order) > packetIDs { // no more can be unacknowledged
		r.dropOldest()
	}
}

func (r *receipts) find(key spool.Key) (request spool.Key, ok bool) {
	entry, ok := r.byReceipt[key]
	return entry.request, ok
}

func (r *receipts) forgetBefore(settled time.Time) {
	for len(r.order) > 0 && r.order[0].at.Before(settled) {
		r.dropOldest()
	}
}

func (r *receipts) dropOldest() {
	if oldest := r.order[0]; r.byReceipt[oldest.key].request == oldest.request {
		delete(r.byReceipt, oldest.key)
	}
	r.order = r.order[1:]
}

// Unsettled reports whether [Outbox.Settle] has work to do.
func (o *Outbox) Unsettled() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.receipts.unsettled
}

// Settle notes on disk that the broker has every acknowledgement from before a
// time. Otherwise each start would take old receipts up again, and mistake a new
// alarm for the redelivery of one.
func (o *Outbox) Settle(before time.Time) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if !o.receipts.unsettled || before.IsZero() {
		return
	}
	o.receipts.forgetBefore(before)
	if o.settled.Put(clock.Stamp{Run: o.config.Clock.Now().Run - time.Since(before)}) == nil {
		o.receipts.unsettled = len(o.receipts.order) > 0
	}
}
