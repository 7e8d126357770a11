package modem

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// routing is one AT+CNMI setting (27.005 §3.4.1).
type routing struct {
	line            string
	stores, reports bool
}

// routings lists the settings from best to worst. Storing arrivals matters most,
// since a message routed to the host is gone if the host is down. Then come
// reports, and then buffering of notices while the line is busy.
func routings() []routing {
	const announce, forward = 1, 2
	var list []routing
	for _, deliver := range []int{announce, forward} {
		for _, reports := range []int{1, 2, 0} {
			for _, mode := range []int{2, 1, 3} {
				for _, buffer := range []string{",0", ",1", ""} {
					line := fmt.Sprintf("AT+CNMI=%d,%d,0,%d%s", mode, deliver, reports, buffer)
					list = append(list, routing{line, deliver == announce, reports != 0})
				}
			}
		}
		for _, mode := range []int{2, 1, 3} {
			list = append(list, routing{fmt.Sprintf("AT+CNMI=%d,%d", mode, deliver), deliver == announce, false})
		}
	}
	return list
}

func (m *Modem) chooseRouting(ctx context.Context, deadline time.Time, info *Info) error {
	var candidates []routing
	var lines []string
	for _, r := range routings() {
		if !r.stores || m.storage.usable {
			candidates, lines = append(candidates, r), append(lines, r.line)
		}
	}
	i, err := m.firstAccepted(ctx, deadline, lines)
	switch {
	case err != nil:
		return err
	case i >= 0:
		info.Announces, info.Stores, info.Reports = true, candidates[i].stores, candidates[i].reports
	case m.storage.usable:
		info.Stores = true
	default:
		return errors.New("the modem neither stores messages nor passes them on: it refuses AT+CPMS and AT+CNMI")
	}
	return nil
}
