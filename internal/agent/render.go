package agent

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/homeassistant"
	"github.com/smsagent/smsagent/internal/inbox"
	"github.com/smsagent/smsagent/internal/outbox"
	"github.com/smsagent/smsagent/internal/sms2mqtt"
)

// All that is published about one record is made when its turn comes, and the record
// goes only once the broker has all of it. So each is as durable as the record.

func (a *agent) renderOutgoing(next inbox.Outgoing) []bridge.Publication {
	switch {
	case next.Message != nil:
		return a.renderMessage(*next.Message)
	case next.Event != nil:
		return a.renderEvent(*next.Event)
	case next.Response != nil:
		return []bridge.Publication{a.own(next.Response.Publication())}
	}
	return nil
}

func (a *agent) renderMessage(m bridge.Received) []bridge.Publication {
	c := &a.config
	m.Contact, m.Agent = c.Book.ContactOf(m.From), c.Pool.Agent
	about := bridge.Event{At: m.ReceivedAt, ID: m.ID, From: m.From, Contact: m.Contact}
	if !c.Book.Permits(c.Filter.From, m.From) {
		about.Type, about.Reason, about.Text = bridge.Blocked, "filter.allow_from or filter.deny_from forbids this sender", cmp.Or(m.Text, m.Data)
		return a.renderEvent(about)
	}

	publications := []bridge.Publication{m.Publication()}
	if c.MQTT.SMS2MQTT {
		publications[0] = sms2mqtt.Received(m)
	}
	for _, reading := range c.Rules.Read(m, c.Book) {
		if reading.Err == nil {
			publications = append(publications, reading.Publication)
			continue
		}
		about.Type, about.Rule, about.Reason = bridge.Unparsed, reading.Rule, fmt.Sprintf("the rule %s cannot read a message: %v", reading.Rule, reading.Err)
		a.events.remember(about)
		publications = append(publications, a.renderEvent(about)...)
	}
	return append(publications, a.forHomeAssistant(homeassistant.Event{Type: "received", ID: m.ID, From: m.From, Contact: m.Contact, Text: m.Text, Backlog: m.Backlog})...)
}

func (a *agent) renderEvent(e bridge.Event) []bridge.Publication {
	e.Agent = a.config.Pool.Agent
	publications := []bridge.Publication{e.Publication()}
	if e.Type == bridge.Call {
		publications = append(publications, a.forHomeAssistant(homeassistant.Event{Type: "call", From: e.From, Contact: e.Contact})...)
	}
	return publications
}

func (a *agent) renderResult(r bridge.Result, echo *outbox.Echo) []bridge.Publication {
	r.Agent = a.config.Pool.Agent
	publications := []bridge.Publication{r.Publication()}
	if echo != nil && a.config.MQTT.SMS2MQTT {
		publications = append(publications, sms2mqtt.Sent(r, echo.Written[r.To], echo.Text, echo.Payload)...)
	}
	return publications
}

func (a *agent) forHomeAssistant(e homeassistant.Event) []bridge.Publication {
	if !a.config.HomeAssistant.Enabled {
		return nil
	}
	return []bridge.Publication{a.own(e.Publication())}
}

// own moves a publication to this agent's own topics, if it is in a pool.
func (a *agent) own(p bridge.Publication) bridge.Publication {
	p.Topic = a.config.Pool.Own(p.Topic)
	return p
}

func (a *agent) device() homeassistant.Device {
	c := &a.config
	own := c.MQTT.Prefix + "/" + string(c.Pool.Own(""))
	return homeassistant.Device{
		Discovery: c.HomeAssistant.Prefix, Name: cmp.Or(c.HomeAssistant.Name, a.name()), Version: a.version,
		Prefix: c.MQTT.Prefix, Own: own[:len(own)-1], Presence: c.MQTT.Presence, Contacts: slices.Sorted(maps.Keys(c.Book.Contacts)),
	}
}

// name tells this agent from others, to a person.
func (a *agent) name() string { return cmp.Or(a.config.Pool.Agent, a.config.MQTT.Prefix) }
