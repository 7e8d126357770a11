package modemtest

import (
	"fmt"
	"time"
)

// <stat> of +CREG and +CEREG.
const (
	unregistered = 0
	registered   = 1
	searching    = 2
	roaming      = 5
	smsOnly      = 6
)

// SetRegistration sets <stat> of AT+CREG: 1 is home, 2 searching, 3 denied, 5 roaming.
func (m *Modem) SetRegistration(stat int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.network = stat
	name, announce := "+CREG", m.settings.announceNetwork
	if m.model.lte {
		name, announce = "+CEREG", m.settings.announceLTE
	}
	if announce != 0 {
		m.say(fmt.Sprintf("%s: %d", name, m.stateFor(name)))
	}
	m.pump()
}

// SetSignal sets <rssi> of AT+CSQ: 0 to 31, or 99 for unknown.
func (m *Modem) SetSignal(rssi int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.signal = rssi
}

func (m *Modem) signalQuality(call) result { return answer("+CSQ: %d,0", m.signal) }

func (m *Modem) registration(name string, announce *int) func(call) result {
	return func(c call) result {
		if c.form == query {
			return answer("%s: %d,%d", name, *announce, m.stateFor(name))
		}
		return numeric(name, announce, 2)(c)
	}
}

func (m *Modem) stateFor(name string) int {
	switch state := m.networkState(); {
	case m.model.lte && name == "+CREG":
		return unregistered
	case m.model.smsOnly && state == registered:
		return smsOnly
	default:
		return state
	}
}

func (m *Modem) networkState() int {
	if !m.sim.inserted || m.sim.locked || m.booting() {
		return searching
	}
	return m.network
}

func (m *Modem) onNetwork() bool {
	return m.condition < hung && (m.networkState() == registered || m.networkState() == roaming)
}

func (m *Modem) booting() bool { return time.Now().Before(m.readyAt) }

func (m *Modem) operator(call) result {
	if !m.onNetwork() {
		return answer("+COPS: 0")
	}
	return answer(`+COPS: 0,0,"%s"`, m.encodeString("Virtual"))
}
