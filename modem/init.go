package modem

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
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

func (m *Modem) setUpSMS(ctx context.Context, deadline time.Time, info *Info) error {
	m.settings = map[string]values{}
	for _, step := range []struct {
		run  func(context.Context, time.Time, *Info) error
		sets []string
	}{
		{m.watchNetwork, []string{"+CREG", "+CEREG"}}, {m.chooseMode, []string{"+CMGF"}},
		{m.chooseService, nil}, {m.chooseStores, nil}, {m.runSetup, nil}, {m.chooseCentre, nil},
		{m.prepareReading, nil}, {m.chooseRouting, []string{"+CNMI"}},
	} {
		if err := step.run(ctx, deadline, info); err != nil {
			return err
		}
		if err := m.noteSettings(ctx, step.sets...); err != nil {
			return err
		}
	}
	// A restart halfway would leave the first steps undone, and the others in order.
	for _, name := range append(m.watched(true)[1:], "+CREG") {
		if _, err := m.checkSetting(ctx, name); err != nil {
			return err
		}
	}
	return nil
}

func (m *Modem) watchNetwork(ctx context.Context, _ time.Time, _ *Info) error {
	for _, line := range []string{"AT+CREG=1", "AT+CEREG=1", "AT+CLIP=1"} {
		if _, _, err := m.try(ctx, line); err != nil {
			return err
		}
	}
	return nil
}

func (m *Modem) chooseMode(ctx context.Context, deadline time.Time, info *Info) (err error) {
	modes := []Mode{m.config.Mode}
	if m.config.Mode == AutoMode {
		modes = []Mode{PDUMode, TextMode}
	}
	for _, info.Mode = range modes {
		// The SIM can be ready seconds before its messages are, and modems refuse SMS
		// commands meanwhile. Going on now would settle for a fallback.
		if err = m.persist(ctx, deadline, m.busy, func() error { return m.SetMode(ctx, info.Mode) }); !refused(err) || m.busy(err) {
			break
		}
	}
	if refused(err) {
		return fmt.Errorf("the modem refuses %s: %w", map[Mode]string{AutoMode: "both PDU mode and text mode", PDUMode: "PDU mode", TextMode: "text mode"}[m.config.Mode], err)
	} else if err != nil {
		return err
	}

	// The rest of the setup has names in it. An earlier run may have left UCS2 on.
	_, err = m.Charset(ctx)
	if _, err = m.optional(ctx, err); err == nil {
		_, err = m.useCharset(ctx, GSM, IRA)
	}
	return err
}

// chooseService prefers service 0. With 1, the network waits for AT+CNMA after
// each message and report that is forwarded (27.005 §3.4.4).
func (m *Modem) chooseService(ctx context.Context, _ time.Time, _ *Info) error {
	_, accepted, err := m.try(ctx, "AT+CSMS=0")
	if m.needsAck = false; accepted || err != nil {
		return err
	}
	service, err := m.ask(ctx, "AT+CSMS?", "+CSMS:")
	m.needsAck = service.number(0) > 0
	return err
}

func (m *Modem) runSetup(ctx context.Context, _ time.Time, info *Info) error {
	own := m.family.setup
	for i, line := range slices.Concat(own, m.config.InitCommands) {
		_, accepted, err := m.try(ctx, strings.ReplaceAll(line, portPlaceholder, cmp.Or(m.config.Port, "uart1")))
		if err != nil {
			return err
		} else if !accepted && i >= len(own) {
			info.Refused = append(info.Refused, line)
		}
	}
	if len(m.config.InitCommands) > 0 { // they may prefer another style of these
		return m.noteSettings(ctx, "+CREG", "+CEREG")
	}
	return nil
}

// chooseCentre has little to do in PDU mode, where each PDU names the configured centre.
func (m *Modem) chooseCentre(ctx context.Context, _ time.Time, info *Info) error {
	if centre := m.config.ServiceCentre; centre.Value != "" && m.mode == PDUMode {
		info.ServiceCentre = centre.String()
		return nil
	} else if centre.Value != "" && m.family.volatileCentre {
		if _, err := m.optional(ctx, m.SetServiceCentre(ctx, centre)); err != nil {
			return err
		}
	}
	centre, err := m.ServiceCentre(ctx)
	info.ServiceCentre = centre.String()
	_, err = m.optional(ctx, err)
	return err
}

// readingCharsets puts hex first, in which no body can pass for anything else,
// and then the sets that lose the fewest characters.
var readingCharsets = []Charset{UCS2, HEX, GSM, Latin1, CP437, IRA}

func (m *Modem) prepareReading(ctx context.Context, _ time.Time, _ *Info) error {
	if m.mode != TextMode {
		return nil
	}
	_, err := m.optional(ctx, m.ShowDetails(ctx, true))
	if err == nil {
		err = m.noteSettings(ctx, "+CSDH")
	}
	if err == nil {
		_, err = m.useCharset(ctx, readingCharsets...)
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
