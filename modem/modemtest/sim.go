package modemtest

import (
	"fmt"
	"strings"
)

const serviceCentre = "+447700900000"

type sim struct {
	inserted, locked bool
	tries            int
	serviceCentre    string
}

// withSIM guards the SMS commands.
func (m *Modem) withSIM(handler func(call) result) func(call) result {
	return func(c call) result {
		switch {
		case !m.sim.inserted:
			return smsNoSIM
		case m.sim.locked:
			return smsPINRequired
		case m.booting():
			return smsNotReady
		}
		return handler(c)
	}
}

func (m *Modem) iccid(call) result {
	if !m.sim.inserted {
		return noSIM
	}
	return answer("89001012012341234014")
}

func (m *Modem) enterPIN(c call) result {
	s := &m.sim
	switch {
	case !s.inserted:
		return noSIM
	case m.booting():
		return simBusy
	case c.form == query && s.tries == 0:
		return answer("+CPIN: SIM PUK")
	case c.form == query && s.locked:
		return answer("+CPIN: SIM PIN")
	case c.form == query:
		return answer("+CPIN: READY")
	case c.form != set || !s.locked:
		return notAllowed
	case s.tries == 0:
		return pukRequired
	case c.args[0] != m.options.PIN:
		s.tries--
		return wrongPassword
	}
	s.locked, s.tries = false, 3
	return ok
}

func (m *Modem) centreAddress(c call) result {
	switch number := m.sim.serviceCentre; c.form {
	case set:
		m.sim.serviceCentre = c.args[0]
	case query:
		addressType := 129
		if strings.HasPrefix(number, "+") {
			addressType = 145
		}
		if m.settings.charset == "UCS2" {
			var wide strings.Builder
			for _, digit := range number {
				fmt.Fprintf(&wide, "%04X", digit)
			}
			number = wide.String()
		}
		return answer("+CSCA: %q,%d", number, addressType)
	case action, test:
	}
	return ok
}
