package modem

import (
	"context"
	"errors"
	"slices"
	"strings"
)

// ErrRestarted means that the modem has said so, or no longer has the settings that Init gave it.
var ErrRestarted = errors.New("the modem has restarted")

const closeLookEvery = 10

// Registration is the modem's standing with the network.
type Registration int

// The states of registration.
const (
	Searching Registration = iota
	Denied
	Home
	Roaming
	Untold // the modem has no command for it; only sending can tell
)

// CanSend reports whether sending is worth a try.
func (r Registration) CanSend() bool { return r != Searching && r != Denied }

// Status is the state of the radio.
type Status struct {
	Registration Registration
	Operator     string
	SignalDBm    int // 0 if unknown
	BitErrors    int // RXQUAL, from 0 to 7; -1 if unknown
}

// Status checks that the modem is still as Init left it, and asks for the state
// of the radio. Besides the errors of Init it may return [ErrRestarted] and
// [ErrSIMChanged]. It takes four commands, and a few more at every tenth call and
// after a sign of trouble.
func (m *Modem) Status(ctx context.Context) (Status, error) {
	var status Status
	if m.restarted.Load() {
		return status, ErrRestarted
	}
	if err := m.checkSIM(ctx); err != nil {
		return status, err
	}
	m.checks++
	if err := m.checkSettings(ctx, m.doubtful.Swap(false) || m.checks%closeLookEvery == 0); err != nil {
		return status, err
	}

	var err error
	if status.Registration, err = m.registration(ctx); err != nil {
		return status, err
	}
	if status.Registration != m.network {
		m.network, m.operator = status.Registration, ""
		if m.network.CanSend() {
			operator, err := m.ask(ctx, "AT+COPS?", "+COPS:")
			if err != nil {
				return status, err
			}
			m.operator = m.decodeString(operator.text(2))
		}
	}
	status.Operator = m.operator

	signal, err := m.ask(ctx, "AT+CSQ", "+CSQ:")
	if rssi := signal.number(0); rssi >= 0 && rssi <= 31 { // 27.007 §8.5
		status.SignalDBm = 2*rssi - 113
	}
	if status.BitErrors = signal.number(1); status.BitErrors > 7 {
		status.BitErrors = -1
	}
	return status, err
}

// registration asks the circuit-switched side and LTE, where a modem may be
// attached to that alone (27.007 §7.2, §10.1.22). The one that had it last comes first.
func (m *Modem) registration(ctx context.Context) (Registration, error) {
	best, names := Untold, []string{"+CREG", "+CEREG"}
	if m.lteFirst {
		slices.Reverse(names)
	}
	for _, name := range names {
		answer, err := m.checkSetting(ctx, name)
		if err != nil {
			return Searching, err
		}
		switch state := answer.number(1); {
		case state == 1, state == 6: // 6 and 7: for SMS only
			best = Home
		case state == 5, state == 7:
			best = Roaming
		case state == 3:
			best = Denied
		case state >= 0 && best == Untold:
			best = Searching
		}
		if best == Home || best == Roaming {
			m.lteFirst = name == "+CEREG"
			break
		}
	}
	return best, nil
}

// watched returns the settings that show a restart that came without RDY, as under autobauding.
func (m *Modem) watched(closely bool) []string {
	switch {
	case !closely:
		return []string{"+CNMI"}
	case m.mode == TextMode:
		return []string{"+CNMI", "+CMGF", "+CSDH"}
	}
	return []string{"+CNMI", "+CMGF"}
}

func (m *Modem) noteSettings(ctx context.Context, names ...string) (err error) {
	for _, name := range names {
		if m.settings[name], err = m.ask(ctx, "AT"+name+"?", name+":"); err != nil {
			return err
		}
	}
	return nil
}

func (m *Modem) checkSettings(ctx context.Context, closely bool) error {
	for _, name := range m.watched(closely) {
		if _, err := m.checkSetting(ctx, name); err != nil {
			return err
		}
	}
	if !closely || m.iccid == "" {
		return nil
	}
	iccid, err := m.readICCID(ctx)
	if iccid != "" && iccid != m.iccid {
		return ErrSIMChanged
	}
	return err
}

// checkSetting compares an answer with the one that Init got. Of a
// registration, only the first value is a setting.
func (m *Modem) checkSetting(ctx context.Context, name string) (values, error) {
	answer, err := m.ask(ctx, "AT"+name+"?", name+":")
	now, before := answer, m.settings[name]
	if strings.HasSuffix(name, "REG") && min(len(now), len(before)) >= 2 {
		now, before = now[:1], before[:1]
	}
	if len(now) == len(before) && !slices.Equal(now, before) {
		return nil, ErrRestarted
	}
	return answer, err
}
