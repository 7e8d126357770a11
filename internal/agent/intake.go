package agent

import (
	"context"
	"strings"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/outbox"
	"github.com/smsagent/smsagent/internal/pool"
	"github.com/smsagent/smsagent/internal/sms2mqtt"
	"github.com/smsagent/smsagent/internal/topics"
)

// intakeDepth is well over the 20 deliveries that Mosquitto leaves unacknowledged,
// so that a full disk seldom shuts the gate.
const intakeDepth = 128

// request is a delivery, with the time before which the broker has every
// acknowledgement. One without an Ack only brings that time.
type request struct {
	bridge.Delivery
	settled time.Time
}

// intake outlasts connections: a delivery whose connection has died is still
// accepted, and recognised when the broker repeats it.
type intake struct {
	*agent
	pulse *pulse
}

func (a *agent) takeRequests(ctx context.Context) {
	in := intake{a, a.vitals.add("intake", diskPatience)}
	for ctx.Err() == nil {
		select {
		case r := <-a.requests:
			in.take(ctx, r)
		case <-ctx.Done():
		}
	}
}

// takeLastRequests saves the QoS 0 requests that came during shutdown. The broker
// keeps the others.
func (a *agent) takeLastRequests(ended context.Context) {
	in := intake{a, a.vitals.add("last intake", diskPatience)}
	for len(a.requests) > 0 {
		if r := <-a.requests; r.PacketID == 0 && !in.take(ended, r) {
			a.log.Error("a request at QoS 0 is lost, as the disk does not take it")
		}
	}
}

// take acknowledges a delivery once it is dealt with. It reports false if ctx has ended first.
func (in intake) take(ctx context.Context, r request) bool {
	in.pulse.beat()
	defer in.pulse.rest()
	if r.Ack == nil {
		in.Outbox.Settle(r.settled)
		return true
	}
	if !in.route(ctx, r) {
		return false
	}
	r.Ack()
	return true
}

func (in intake) route(ctx context.Context, r request) bool {
	prefix, name := in.config.MQTT.Prefix+"/", string(r.Topic)
	if !r.Outside {
		name = prefix + name
	}
	under := func(topic bridge.Topic) bool { return topics.Overlap(prefix+string(topic)+"/#", name) }
	switch own := string(in.config.Pool.Own("")); {
	case under(bridge.TopicSend):
		return in.accept(ctx, in.offerOf(r))
	case under(in.config.Pool.Own(bridge.TopicCommand + "/+")):
		r.Topic = bridge.Topic(strings.TrimPrefix(string(r.Topic), own))
		command, _, invalid := r.Command()
		in.takeCommand(command, invalid)
	case under(pool.Agents): // the uplink has heard it
	case in.config.HomeAssistant.Enabled && name == in.device().StatusTopic():
		if string(r.Payload) == "online" && !r.Retained {
			in.rediscover.Store(true)
			in.wakeUplink.raise()
		}
	default:
		return in.applyRules(ctx, r, name)
	}
	return true
}

func (a *agent) offerOf(r request) outbox.Offer {
	offer := outbox.Offer{Delivery: r.Delivery, Settled: r.settled}
	if !a.config.MQTT.SMS2MQTT {
		offer.Request, offer.Invalid = r.Request()
		return offer
	}
	offer.Request, offer.Invalid = sms2mqtt.Request(r.Delivery)
	if offer.Echo = (&outbox.Echo{Text: offer.Text}); offer.Invalid != nil {
		offer.Echo = &outbox.Echo{Payload: new(string(r.Payload))}
	}
	return offer
}

// accept waits for the disk. It reports false if ctx has ended first.
func (in intake) accept(ctx context.Context, offer outbox.Offer) bool {
	for in.Outbox.Accept(offer) != nil {
		if !sleep(ctx, diskRetry) {
			return false
		}
		in.pulse.beat()
	}
	return true
}
