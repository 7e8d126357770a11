package agent

import "time"

// settlement tells before which time the broker must have every acknowledgement.
// A connection that lives for a while proves that, since keepalives share its
// stream, and the broker repeats what it lacks as soon as one begins.
type settlement struct {
	proof     time.Duration
	connected time.Time
	earlier   time.Time // as the last connection left it
}

func (s settlement) now() time.Time {
	if time.Since(s.connected) < s.proof {
		return s.earlier
	}
	return time.Now().Add(-s.proof)
}

// settle goes through the intake, so as not to overtake a redelivery that waits there.
func (a *agent) settle(before time.Time) {
	select {
	case a.requests <- request{settled: before}:
	default: // the next time will do
	}
}

// settleReceipts returns the time until it should be called again, or 0.
func (u *connection) settleReceipts() time.Duration {
	switch {
	case !u.Outbox.Unsettled():
		u.settleAt = time.Time{}
		return 0
	case u.settleAt.IsZero():
	case time.Now().Before(u.settleAt):
		return until(u.settleAt)
	default:
		u.settle(u.gate.settled())
	}
	u.settleAt = time.Now().Add(u.gate.proof.proof + time.Second)
	return until(u.settleAt)
}
