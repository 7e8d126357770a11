package agent

import (
	"cmp"
	"fmt"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/outbox"
	"github.com/smsagent/smsagent/internal/spool"
)

// alert tells people by SMS when the broker is away, and when it is back. The outage
// has a name on disk, from which both messages have their ids. So a restart neither
// repeats the one nor forgets the other.
type alert struct {
	*agent
	outage             string // "" unless there is one to tell of
	told               bool
	upSince, downSince time.Time
}

func newAlert(a *agent) *alert {
	outage, _ := a.Alert.Get() // at worst, an outage is told twice
	return &alert{agent: a, outage: outage}
}

// tick returns the time until it should be called again, or 0.
func (w *alert) tick() time.Duration {
	c := w.config.Alert
	if len(c.To) == 0 {
		return 0
	}
	if !w.connected.Load() {
		w.upSince, w.downSince = time.Time{}, cmp.Or(w.downSince, time.Now())
	} else if w.upSince = cmp.Or(w.upSince, time.Now()); time.Since(w.upSince) < steadyConnection {
		return until(w.upSince.Add(steadyConnection))
	} else {
		w.downSince = time.Time{}
	}

	var err error
	switch {
	case w.Outbox.Counts().Queued >= w.config.Spool.MaxQueued: // it would be rejected
		return time.Minute
	case w.downSince.IsZero() && w.outage != "":
		if err = w.send("back", "the MQTT broker is reachable again."); err == nil {
			w.outage, w.told, err = "", false, w.Alert.Put("")
		}
	case w.downSince.IsZero() || w.told:
	case time.Since(w.downSince) < c.After:
		return until(w.downSince.Add(c.After))
	default:
		w.outage = cmp.Or(w.outage, spool.RandomKey().String())
		if err = w.Alert.Put(w.outage); err == nil {
			err = w.send("away", fmt.Sprintf("the MQTT broker has been unreachable for %.0f min. Messages that come meanwhile are kept.", max(c.After.Minutes(), 1)))
		}
		w.told = err == nil
	}
	if err != nil {
		return diskRetry
	}
	return 0
}

func (w *alert) send(news, text string) error {
	c := w.config.Alert
	return w.Outbox.Accept(outbox.Offer{Request: bridge.Request{
		ID: "broker-" + news + "-" + w.outage, To: c.To, Priority: 1, Text: cmp.Or(c.Name, w.name()) + ": " + text,
	}})
}
