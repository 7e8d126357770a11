package agent

import (
	"time"

	"github.com/smsagent/smsagent/internal/config"
)

// step is a remedy. Its name is published.
type step string

const (
	wait       step = "" // nothing is due; the supervisor only tries again
	resync     step = "resync"
	reopen     step = "reopen"
	softReset  step = "soft_reset"
	resetLine  step = "reset_line"
	powerCycle step = "power_cycle"
	powerOn    step = "power_on" // at the start, and on no ladder
)

// fault is a kind of trouble. Each has a ladder of its own, and only the proof
// that it is over takes the supervisor back to the bottom: a modem that answers
// again has not shown that it can send.
type fault int

const (
	beyondRemedy fault = iota // a restart of the modem would not help
	unreachable               // silence, a blocked write, a device that is gone
	refusingSetup
	notStoring // listing, reading or deleting fails
	notSending
	noNetwork
	noSIM
)

// ladder decides which step is due.
type ladder struct {
	bootTimeout, networkTimeout time.Duration
	climbs                      map[fault]*climb
}

// climb is how far the steps against one fault have come.
type climb struct {
	rung      int // the next
	taken     int
	rounds    int // completed
	notBefore time.Time
}

func newLadder(c config.Config) ladder {
	return ladder{c.Modem.BootTimeout, c.Watchdog.NetworkTimeout, map[fault]*climb{}}
}

func (f fault) steps() []step {
	switch f {
	case beyondRemedy:
		return nil
	case unreachable:
		return []step{resync, reopen, softReset, resetLine, powerCycle}
	case noNetwork, noSIM: // many modems look for a SIM only when they start
		return []step{softReset, resetLine, powerCycle}
	default:
		return []step{resync, softReset, resetLine, powerCycle}
	}
}

// mostlyOutside says that the cause is seldom in the modem, so that steps are rare.
func (f fault) mostlyOutside() bool { return f == noNetwork || f == noSIM }

// due notes that there is a fault, and reports whether it is time for a step.
func (l ladder) due(f fault) bool {
	if f == beyondRemedy || f.mostlyOutside() && l.networkTimeout == 0 {
		return false
	}
	if l.climbs[f] == nil {
		if l.climbs[f] = new(climb); f.mostlyOutside() {
			l.climbs[f].notBefore = time.Now().Add(l.networkTimeout)
		}
	}
	return !time.Now().Before(l.climbs[f].notBefore)
}

// next returns the next possible step, and whether it is the last of its round.
func (l ladder) next(f fault, possible func(step) bool) (s step, last bool) {
	if !l.due(f) {
		return wait, false
	}
	c, steps := l.climbs[f], f.steps()
	for s, last = wait, true; c.rung < len(steps); c.rung++ {
		if !possible(steps[c.rung]) {
			continue
		} else if s != wait {
			last = false
			break
		}
		s = steps[c.rung]
	}
	if c.taken++; last {
		c.rung, c.rounds = 0, c.rounds+1
	}

	// The pauses double: to 32 times the network timeout between any two steps, or
	// to 32 times the boot timeout between rounds. The second round follows at once.
	const doublings = 5
	switch {
	case f.mostlyOutside():
		c.notBefore = time.Now().Add(l.networkTimeout << min(c.taken, doublings))
	case last && c.rounds > 1:
		c.notBefore = time.Now().Add(l.bootTimeout << min(c.rounds-1, doublings))
	}
	return s, last
}

// climbing reports whether a step has been taken against a fault.
func (l ladder) climbing(f fault) bool { return l.climbs[f] != nil && l.climbs[f].taken > 0 }

// exhausted reports whether every step has been tried against a fault.
func (l ladder) exhausted(f fault) bool { return l.climbs[f] != nil && l.climbs[f].rounds > 0 }

func (l ladder) clear(faults ...fault) {
	for _, f := range faults {
		delete(l.climbs, f)
	}
}
