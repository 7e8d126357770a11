// Package pool lets several agents share one prefix. The broker hands each request
// to one of them, by a shared subscription, and this package decides whether an
// agent holds that.
package pool

import (
	"encoding/json"
	"strings"
	"sync"

	"github.com/smsagent/smsagent/bridge"
)

// Membership is an agent's place in a pool. The zero value is that of an agent by itself.
type Membership struct {
	Pool, Agent string
}

// Agents is the level below the prefix under which each agent has its own topics.
const Agents = "agents"

// Own returns the topic that this agent has for itself in place of a common one.
func (m Membership) Own(topic bridge.Topic) bridge.Topic {
	if m.Pool == "" {
		return topic
	}
	return bridge.Topic(Agents+"/"+m.Agent+"/") + topic
}

// Share returns the filter by which one agent of the pool gets each message.
func (m Membership) Share(filter string) string {
	if m.Pool == "" {
		return filter
	}
	return "$share/" + m.Pool + "/" + filter
}

// mostMembers bounds memory, whatever is published.
const mostMembers = 256

// Roster is what the broker has told of the pool on one connection. Any goroutine may use it.
type Roster struct {
	mu      sync.Mutex
	members map[string]member
}

type member struct{ online, able, heard bool }

// Hear takes note of a delivery, and reports whether it was an agent's state or availability.
func (r *Roster) Hear(d bridge.Delivery) bool {
	levels := strings.Split(string(d.Topic), "/")
	if d.Outside || len(levels) != 3 || levels[0] != Agents {
		return false
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	m, known := r.members[levels[1]]
	if bridge.Topic(levels[2]) == bridge.TopicState {
		var state bridge.State
		m.heard, m.able = true, json.Unmarshal(d.Payload, &state) == nil && state.Able
	} else {
		m.online = string(d.Payload) == bridge.Availability.Online
	}
	if r.members == nil {
		r.members = map[string]member{}
	}
	if known || len(r.members) < mostMembers {
		r.members[levels[1]] = m
	}
	return true
}

// Verdict says whether an agent that cannot send is to take requests all the same.
// It is if no other can, since the broker drops a request that nobody subscribes to.
//
// The verdict waits until the agent has heard its own inability back. The broker
// tells all in one order, so of two that fail at once, at least one then knows of the other.
func (r *Roster) Verdict(self string) (take, decided bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if me := r.members[self]; !me.heard || me.able && me.online {
		return false, false
	}
	for _, m := range r.members {
		if m.able && m.online {
			return false, true
		}
	}
	return true, true
}
