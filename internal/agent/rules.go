package agent

import (
	"context"
	"errors"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/outbox"
	"github.com/smsagent/smsagent/internal/rules"
	"github.com/smsagent/smsagent/internal/spool"
	"github.com/smsagent/smsagent/internal/store"
)

// mostFirings bounds the pasts that are kept, as a filter can match any number of topics.
const mostFirings = 1000

// applyRules reports false if ctx has ended before every message that they call for is on disk.
func (in intake) applyRules(ctx context.Context, r request, topic string) bool {
	triggers := in.config.Rules.Trigger(topic, r.Payload)
	switch {
	case r.Retained:
		return true
	case len(r.Payload) > bridge.MaxRequestBytes:
		in.log.Warn("a publication is too large for the rules", "topic", topic)
		return true
	case len(triggers) == 0:
		in.log.Info("a publication matches no rule, and is dropped", "topic", topic)
	}
	for _, t := range triggers {
		if t.Unfit != "" {
			in.log.Debug("a rule passes over a publication", "rule", t.Name, "topic", topic, "cause", t.Unfit)
		} else if !in.fire(ctx, r, t, spool.KeyOf([]byte(t.Name+"\x00"+topic))) {
			return false
		}
	}
	return true
}

// fire notes a change only when it acts on it, so one that falls into the
// cool-down is made up for by the next publication.
func (in intake) fire(ctx context.Context, r request, t rules.Trigger, key spool.Key) bool {
	past, err := in.Firings.Get(key)
	now, value := in.Clock.Now(), spool.KeyOf([]byte(t.Value()))
	switch {
	case t.OnChange && past.Value == value:
		return true
	case !t.Holds:
		if t.OnChange && err == nil {
			in.noteFiring(key, store.Firing{Value: value, At: past.At})
		}
		return true
	case past.At != nil && now.Sub(*past.At) < t.Cooldown:
		return true
	}

	offer := outbox.Offer{Request: t.Request, Delivery: r.Delivery, Rule: t.Name, Settled: r.settled}
	if t.Request.Text == "" {
		offer.Invalid = errors.New("the rule " + t.Name + " gives an empty text")
	}
	if !in.accept(ctx, offer) {
		return false
	}
	if t.OnChange || t.Cooldown > 0 {
		in.noteFiring(key, store.Firing{Value: value, At: &now})
	}
	return true
}

// noteFiring can fail, which the disk reports. The rule then rather fires too often.
func (in intake) noteFiring(key spool.Key, firing store.Firing) {
	_ = in.Firings.Put(key, firing)
	for oldest := range in.Firings.Keys() {
		if in.Firings.Len() <= mostFirings {
			break
		}
		_ = in.Firings.Remove(oldest)
	}
}
