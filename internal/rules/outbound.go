package rules

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/topics"
)

// Outbound is a rule that sends a message for a publication.
type Outbound struct {
	Name   string
	Filter string
	When   []Condition // all must hold

	To       []string
	Text     Template
	Priority int
	Expires  time.Duration

	OnChange bool
	Cooldown time.Duration
}

// Filters returns what to subscribe to.
func (s Set) Filters() []string {
	var filters []string
	for _, r := range s.Outbound {
		filters = append(filters, r.Filter)
	}
	return topics.Cover(filters)
}

// Trigger is what one rule makes of a publication, before its past is heeded.
type Trigger struct {
	Outbound
	// Unfit says why the condition can be neither true nor false. Such a publication changes nothing.
	Unfit   string
	Holds   bool
	Request bridge.Request
}

// Value is what OnChange compares: the condition's truth if there is one, and otherwise the text.
func (t Trigger) Value() string {
	if len(t.When) > 0 {
		return strconv.FormatBool(t.Holds)
	}
	return t.Request.Text
}

// Trigger applies every rule whose filter matches a topic.
func (s Set) Trigger(topic string, payload []byte) (triggers []Trigger) {
	p := publication{topic, bytes.ToValidUTF8(bytes.TrimSpace(bytes.TrimPrefix(payload, []byte("\uFEFF"))), []byte("?"))}
	for _, r := range s.Outbound {
		if topics.Overlap(r.Filter, topic) && !s.IsReserved(topic) {
			triggers = append(triggers, r.trigger(p))
		}
	}
	return triggers
}

func (r Outbound) trigger(p publication) Trigger {
	t := Trigger{Outbound: r, Holds: true, Request: bridge.Request{To: r.To, Priority: r.Priority, ExpiresIn: r.Expires}}
	for _, c := range r.When {
		value, has := p.value(c.Name)
		holds, known := c.holds(value)
		if t.Holds = t.Holds && has && known && holds; !has {
			t.Unfit = fmt.Sprintf("the payload has no %s", c.Name)
		} else if !known {
			t.Unfit = fmt.Sprintf("%s is not a number", c.Name)
		}
	}

	var lacking []string // which must not hold back an alarm
	t.Request.Text = r.Text.Fill(func(name string) string {
		value, has := p.value(name)
		if !has {
			value, lacking = "?", append(lacking, name)
		}
		return value
	})
	if len(lacking) > 0 {
		t.Request.Warning = fmt.Sprintf("the rule %s found no %s", r.Name, strings.Join(slices.Compact(lacking), ", "))
	}
	return t
}

type publication struct {
	topic   string
	payload []byte
}

func (p publication) value(name string) (string, bool) {
	levels := strings.Split(p.topic, "/")
	level, err := strconv.Atoi(strings.TrimPrefix(name, "topic."))
	switch {
	case name == "topic":
		return p.topic, true
	case name == "payload":
		return plain(p.payload), true
	case err == nil && strings.HasPrefix(name, "topic.") && level >= 1 && level <= len(levels):
		return levels[level-1], true
	}
	value, has := lookUp(p.payload, strings.TrimPrefix(name, "payload."))
	return plain(value), has && string(value) != "null"
}
