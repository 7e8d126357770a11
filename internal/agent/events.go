package agent

import (
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/monitor"
)

// A modem can repeat itself every few seconds for months, and each event is a write to flash.
const (
	eventBurst = 10
	eventEvery = 10 * time.Minute
)

// events wait here for the janitor, so that no loop waits for the disk on their account.
type events struct {
	*mailbox[bridge.Event]

	limitsMu sync.Mutex
	limits   map[bridge.EventType]*rate.Limiter

	latestMu sync.Mutex
	latest   []monitor.Event
}

func newEvents(wake signal) *events {
	return &events{mailbox: newMailbox[bridge.Event](wake), limits: map[bridge.EventType]*rate.Limiter{}}
}

// emit is for events whose rate the agent itself bounds.
func (a *agent) emit(event bridge.Event) {
	event.At.Time = a.Clock.Date()
	a.events.remember(event)
	a.events.put(event)
}

func (e *events) remember(event bridge.Event) {
	const shown = 20
	e.latestMu.Lock()
	defer e.latestMu.Unlock()
	e.latest = append([]monitor.Event{{Type: event.Type, At: event.At, Reason: event.Reason}}, e.latest[:min(len(e.latest), shown-1)]...)
}

func (e *events) recent() []monitor.Event {
	e.latestMu.Lock()
	defer e.latestMu.Unlock()
	return e.latest
}

// emitSparingly is for those that the modem can cause at any rate.
func (a *agent) emitSparingly(event bridge.Event) {
	e := a.events
	e.limitsMu.Lock()
	defer e.limitsMu.Unlock()
	if e.limits[event.Type] == nil {
		e.limits[event.Type] = rate.NewLimiter(rate.Every(eventEvery), eventBurst)
	}
	if e.limits[event.Type].Allow() {
		a.log.Info(string(event.Type), "reason", event.Reason)
		a.emit(event)
	}
}

func (a *agent) saveEvents() error {
	return a.events.drain(func(event bridge.Event) error {
		if event.At.IsZero() { // damage can be found before the clock is open
			event.At.Time = a.Clock.Date()
		}
		return a.Inbox.Event(event)
	})
}
