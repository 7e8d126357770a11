package outbox

import (
	"fmt"
	"slices"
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
	began     time.Time
	list      []receipt // oldest first; it is searched only for a redelivery
	unsettled bool      // some are on disk that the next start would take up
}

type receipt struct {
	key, request spool.Key
	at           time.Duration // since began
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
	if packetIDs := 1<<16 - 1; len(r.list) == packetIDs { // no more can be unacknowledged
		r.list = slices.Delete(r.list, 0, 1) // in place, as growing would hold two copies
	}
	r.list, r.unsettled = append(r.list, receipt{key, request, time.Since(r.began)}), true
}

func (r *receipts) find(key spool.Key) (request spool.Key, ok bool) {
	for _, entry := range slices.Backward(r.list) {
		if entry.key == key {
			return entry.request, true
		}
	}
	return request, false
}

func (r *receipts) forgetBefore(settled time.Time) {
	for len(r.list) > 0 && r.began.Add(r.list[0].at).Before(settled) {
		r.list = r.list[1:]
	}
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
		o.receipts.unsettled = len(o.receipts.list) > 0
	}
}
