package modem

import (
	"context"
	"errors"
	"slices"
)

// ErrRestarted means that the modem no longer has the settings that Init gave it.
var ErrRestarted = errors.New("the modem has lost its settings, so it must have restarted")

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
}

// Status checks that the modem is still as Init left it, and asks for the state
// of the radio. Besides the errors of Init it may return [ErrRestarted].
func (m *Modem) Status(ctx context.Context) (Status, error) {
	var status Status
	if err := m.checkSIM(ctx); err != nil {
		return status, err
	}
	if err := m.checkSettings(ctx); err != nil {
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
			m.operator = operator.text(2)
		}
	}
	status.Operator = m.operator

	signal, err := m.ask(ctx, "AT+CSQ", "+CSQ:")
	if rssi := signal.number(0); rssi >= 0 && rssi <= 31 { // 27.007 §8.5
		status.SignalDBm = 2*rssi - 113
	}
	return status, err
}

// registration asks the circuit-switched side, and then LTE, where a modem may
// be attached to that alone (27.007 §7.2, §10.1.22).
func (m *Modem) registration(ctx context.Context) (Registration, error) {
	best := Untold
	for _, name := range []string{"+CREG", "+CEREG"} {
		reply, _, err := m.try(ctx, "AT"+name+"?")
		if err != nil {
			return Searching, err
		}
		switch state := valuesIn(reply, name+":").number(1); {
		case state == 1, state == 6: // 6 and 7: for SMS only
			return Home, nil
		case state == 5, state == 7:
			return Roaming, nil
		case state == 3:
			best = Denied
		case state >= 0 && best == Untold:
			best = Searching
		}
	}
	return best, nil
}

// setting is a query, and the answer that it gave at the end of Init.
type setting struct {
	name   string
	answer values
}

func (m *Modem) noteSettings(ctx context.Context) (err error) {
	m.settings = []setting{{name: "+CMGF"}, {name: "+CNMI"}}
	for i, s := range m.settings {
		if m.settings[i].answer, err = m.ask(ctx, "AT"+s.name+"?", s.name+":"); err != nil {
			return err
		}
	}
	return nil
}

// checkSettings finds a restart that came without RDY, as under autobauding.
func (m *Modem) checkSettings(ctx context.Context) error {
	for _, s := range m.settings {
		answer, err := m.ask(ctx, "AT"+s.name+"?", s.name+":")
		if err != nil {
			return err
		}
		if answer != nil && s.answer != nil && !slices.Equal(answer, s.answer) {
			return ErrRestarted
		}
	}
	return nil
}
