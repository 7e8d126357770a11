package outbox

import (
	"cmp"
	"slices"
	"time"

	"github.com/smsagent/smsagent/internal/clock"
)

// window enforces the hourly limit over any 60 minutes. A token bucket would let
// twice the limit through in the first hour, and would need a write of its own
// to survive a restart; these stamps are saved with the requests.
type window struct {
	limit int
	spent []clock.Stamp // oldest first
}

func (w *window) add(stamps ...clock.Stamp) {
	if w.limit == 0 {
		return
	}
	for _, s := range stamps {
		i, _ := slices.BinarySearchFunc(w.spent, s, func(a, b clock.Stamp) int { return cmp.Compare(a.Run, b.Run) })
		w.spent = slices.Insert(w.spent, i, s)
	}
	w.spent = w.spent[max(0, len(w.spent)-w.limit):]
}

// wait returns the time until a message of so many parts fits. It is held back
// whole, since a phone does not wait long for missing parts. One that is longer
// than the limit itself has to go part by part.
func (w *window) wait(parts int, now clock.Stamp) time.Duration {
	if parts > w.limit {
		parts = 1
	}
	excess := len(w.spent) + parts - w.limit
	if w.limit == 0 || excess <= 0 {
		return 0
	}
	return max(time.Hour-now.Sub(w.spent[excess-1]), 0)
}

func withinTheHour(stamps []clock.Stamp, now clock.Stamp) []clock.Stamp {
	return slices.DeleteFunc(stamps, func(s clock.Stamp) bool { return now.Sub(s) >= time.Hour })
}
