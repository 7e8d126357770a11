package agent

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/pool"
)

// subscription is a filter, and what this connection has done about it.
type subscription struct {
	filter string
	work   bool // it brings requests, and so is given up while others in a pool do better
	needed bool // for the agent to be ready

	known, held bool
}

func (a *agent) subscriptions() (list []*subscription) {
	c := &a.config
	below := func(topic bridge.Topic) string { return c.MQTT.Prefix + "/" + string(topic) }
	if c.Pool.Pool != "" {
		list = append(list, &subscription{filter: below(pool.Agents + "/+/" + bridge.TopicAvailability)}, &subscription{filter: below(pool.Agents + "/+/" + bridge.TopicState)})
	}
	for _, topic := range []bridge.Topic{bridge.TopicSend, bridge.TopicSend + "/+"} {
		list = append(list, &subscription{filter: c.Pool.Share(below(topic)), work: true, needed: true})
	}
	list = append(list, &subscription{filter: below(c.Pool.Own(bridge.TopicCommand + "/+"))})
	for _, filter := range c.Rules.Filters() {
		list = append(list, &subscription{filter: c.Pool.Share(filter), work: true})
	}
	if c.HomeAssistant.Enabled {
		list = append(list, &subscription{filter: a.device().StatusTopic()})
	}
	return list
}

// dropFormer ends the subscriptions of an earlier configuration, which the broker's session still has.
func (u *connection) dropFormer(ctx context.Context) error {
	announced, _ := u.Announced.Get() // without it, they stay, and what they bring is dropped
	var filters []string
	for _, s := range u.subscriptions {
		filters = append(filters, s.filter)
	}
	if slices.Equal(filters, announced.Filters) {
		return nil
	}
	for _, former := range announced.Filters {
		if slices.Contains(filters, former) {
			continue
		} else if err := u.conn.Unsubscribe(ctx, former); err != nil {
			return err
		}
	}
	announced.Filters = filters
	_ = u.Announced.Put(announced) // a failing disk reports itself
	return nil
}

// subscribe brings the subscriptions in line with whether the agent is able to send.
// It reports whether those that it needs are there, and returns the time until it
// should be called again, or 0. A refusal does not end the connection, since received
// messages can still be published.
func (u *connection) subscribe(ctx context.Context, able bool) (subscribed bool, wait time.Duration) {
	take, decided := true, true
	if u.config.Pool.Pool != "" && !able {
		take, decided = u.roster.Verdict(u.config.Pool.Agent)
	}
	var refusal error
	subscribed, due := true, !time.Now().Before(u.subscribeAt)
	for _, s := range u.subscriptions {
		want := take || !s.work
		if s.known && s.held == want || s.work && !decided {
			continue
		}
		var err error
		if !want {
			err = u.conn.Unsubscribe(ctx, s.filter)
		} else if err = bridge.ErrSubscriptionRefused; due {
			err = u.conn.Subscribe(ctx, s.filter)
		}
		s.known, s.held, refusal = err == nil, want, cmp.Or(refusal, err)
		subscribed = subscribed && (err == nil || !s.needed)
	}

	if due && (refusal == nil || errors.Is(refusal, bridge.ErrSubscriptionRefused)) {
		u.board.setProblem(brokerProblem, refusal)
	}
	if refusal == nil {
		return subscribed, 0
	} else if due {
		u.subscribeAt = time.Now().Add(backoff(u.began, longestReconnect))
	}
	return subscribed, until(u.subscribeAt)
}

// leavePool hands over before a stop. The broker would go on filling the session of an agent that is away.
func (u *connection) leavePool(ctx context.Context) error {
	if u.config.Pool.Pool == "" {
		return nil
	}
	if err := u.conn.Publish(ctx, u.config.MQTT.Presence.Publication(false)); err != nil {
		return err
	}
	for {
		if _, decided := u.roster.Verdict(u.config.Pool.Agent); decided {
			u.subscribe(ctx, false)
			return nil
		}
		select {
		case <-u.wakeUplink:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
