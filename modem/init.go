package modem

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/smsagent/smsagent/modem/at"
)

// Info describes a modem and what [Modem.Init] could set up on it. Texts that
// the modem does not give are empty.
type Info struct {
	Manufacturer, Model, Revision string
	IMEI, ICCID                   string
	Family                        string // one of [Families]
	ServiceCentre                 string // the one in use
	Mode                          Mode
	// Refused are those of [Config.InitCommands] that the modem did not take.
	Refused []string

	Announces bool // arrivals come as notices; otherwise only Sweep finds them
	Stores    bool // arrivals wait in storage; otherwise they come as a Direct notice
	Reports   bool // status reports are passed on
}

const bootPoll = 500 * time.Millisecond

// Init brings the modem from any state to its mode, with arrivals stored and
// announced. It waits up to [Config.BootTimeout] for a modem that is starting,
// but not for the network: stored messages can be read without one, and
// [Modem.Status] tells when it is there.
//
// With [ErrNoSIM], [ErrPINRequired] and [ErrSIMBlocked] the Info still
// identifies the modem and the SIM.
func (m *Modem) Init(ctx context.Context) (Info, error) {
	var info Info
	deadline := time.Now().Add(m.config.BootTimeout)
	if err := m.wake(ctx, deadline); err != nil {
		return info, err
	}
	m.restarted.Store(false)
	m.lacking = nil
	if err := m.switchRadioOn(ctx); err != nil {
		return info, err
	}
	simErr := m.awaitSIM(ctx, deadline)
	if simErr != nil && !isSIMError(simErr) {
		return info, simErr
	}
	if err := m.identify(ctx, &info); err != nil {
		return info, err
	}
	if simErr != nil {
		return info, simErr
	}
	return info, m.setUpSMS(ctx, deadline, &info)
}

// wake waits for the first answer, and asks for no echo and for numeric errors.
func (m *Modem) wake(ctx context.Context, deadline time.Time) error {
	timedOut := func(err error) bool { return errors.Is(err, at.ErrTimeout) }
	err := m.persist(ctx, deadline, timedOut, func() error {
		_, err := m.run(ctx, "ATE0")
		return err
	})
	if timedOut(err) {
		return fmt.Errorf("%w within %v", at.ErrTimeout, m.config.BootTimeout)
	} else if err != nil && !refused(err) {
		return err
	}
	_, _, err = m.try(ctx, "AT+CMEE=1")
	return err
}

// switchRadioOn ends flight mode, which some modems keep through a restart (27.007 §8.2).
func (m *Modem) switchRadioOn(ctx context.Context) error {
	const minimal, flight = 0, 4
	answer, err := m.ask(ctx, "AT+CFUN?", "+CFUN:")
	if level := answer.number(0); level == minimal || level == flight {
		_, err = m.runOnStorage(ctx, "AT+CFUN=1") // for its timeout: manuals allow 15 s
		_, err = m.optional(ctx, err)
	}
	return err
}

// persist repeats attempt until the deadline, for as long as again says so.
func (m *Modem) persist(ctx context.Context, deadline time.Time, again func(error) bool, attempt func() error) error {
	for {
		err := attempt()
		if err == nil || !again(err) || !time.Now().Before(deadline) {
			return err
		}
		select {
		case <-time.After(bootPoll):
		case <-ctx.Done():
			return ctx.Err()
		case <-m.Done():
			return m.Err()
		}
	}
}

// runWhenReady repeats a command for as long as the modem says that it is busy.
func (m *Modem) runWhenReady(ctx context.Context, deadline time.Time, line string) error {
	return m.persist(ctx, deadline, m.busy, func() error {
		_, err := m.runOnStorage(ctx, line)
		return err
	})
}

func (m *Modem) busy(err error) bool {
	if e := refusal(err); e != nil && e.Kind == at.CMS && m.family.codes[e.Code].verdict == TryLater {
		return true
	}
	return refusedWith(err, at.CMS, cmsSIMBusy) || refusedWith(err, at.CME, cmeSIMBusy)
}

// firstAccepted returns the index of the first of lines that the modem takes,
// or -1. It asks by trying: the ranges that modems list are often wrong.
func (m *Modem) firstAccepted(ctx context.Context, deadline time.Time, lines []string) (int, error) {
	for i, line := range lines {
		if err := m.runWhenReady(ctx, deadline, line); !refused(err) || m.busy(err) {
			return i, err
		}
	}
	return -1, nil
}
