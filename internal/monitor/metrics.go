package monitor

import (
	"fmt"
	"strings"

	"github.com/smsagent/smsagent/bridge"
)

// exposition is Prometheus's text format. All values come from one snapshot, so there is no registry to keep.
type exposition struct{ text strings.Builder }

type sample struct {
	label string // its value, if the family has a label
	value int
}

func (e *exposition) family(name, help, label string, samples ...sample) {
	kind := "gauge"
	if name = "smsagent_" + name; strings.HasSuffix(name, "_total") {
		kind = "counter"
	}
	fmt.Fprintf(&e.text, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, kind)
	for _, s := range samples {
		if label == "" {
			fmt.Fprintf(&e.text, "%s %d\n", name, s.value)
		} else {
			fmt.Fprintf(&e.text, "%s{%s=%q} %d\n", name, label, s.label, s.value)
		}
	}
}

func (e *exposition) single(name, help string, value int) {
	e.family(name, help, "", sample{value: value})
}

func flag(set bool) int { return map[bool]int{true: 1}[set] }

func metrics(s Snapshot) string {
	var e exposition
	var states []sample
	for _, state := range []bridge.ModemState{bridge.Starting, bridge.Ready, bridge.Searching, bridge.NoSIM, bridge.SIMLocked, bridge.Recovering, bridge.Absent} {
		states = append(states, sample{string(state), flag(s.Modem == state)})
	}
	c := s.Counters
	e.family("build_info", "The agent's version.", "version", sample{s.Version, 1})
	e.single("healthy", "1 if messages can pass both ways.", flag(s.Healthy))
	e.single("problem", "1 if the state names a problem.", flag(s.Problem != ""))
	e.single("broker_connected", "1 if the broker is connected.", flag(s.BrokerConnected))
	e.family("modem_state", "1 for the modem's state.", "state", states...)
	if s.Signal != 0 {
		e.single("signal_dbm", "The signal's strength.", s.Signal)
	}
	e.single("storage_used_slots", "Slots in use, of the store that arrivals go to.", s.Storage.Used)
	e.single("storage_slots", "All slots of that store.", s.Storage.Total)
	e.family("queued_messages", "What waits for the broker (in) and for the modem (out).", "direction", sample{"in", s.Queued.In}, sample{"out", s.Queued.Out})
	e.single("received_total", "Messages received.", c.Received)
	e.family("results_total", "Messages to send, by their result.", "status",
		sample{"sent", c.Sent}, sample{"failed", c.Failed}, sample{"unknown", c.Unknown}, sample{"rejected", c.Rejected})
	e.single("modem_restarts_total", "Resets of the modem, and restarts by itself.", c.ModemRestarts)
	e.single("power_cycles_total", "Power cycles of the modem.", c.PowerCycles)
	return e.text.String()
}
