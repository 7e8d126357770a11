package modemtest

import (
	"slices"
	"strings"
	"time"
)

const (
	manufacturer = "Quectel_Ltd"
	model        = "Quectel_M10"
	revision     = "Revision: M10R01A01N32"

	searching  = 2
	registered = 1
)

// settings are lost at a restart.
type settings struct {
	echo                         bool
	charset                      string
	errorStyle                   int // +CMEE
	announceNetwork              int // +CREG
	storeClass0, announceFull    int // +QCLASS0, +QEXTUNSOL="SM"
	mode, deliver, reports, held int // +CNMI <mode>, <mt>, <ds>, <bfr>
}

func factorySettings() settings {
	return settings{echo: true, charset: "GSM", errorStyle: 1, mode: 2, deliver: 1}
}

func (m *Modem) handlers() map[string]func(call) result {
	fixed := func(text string) func(call) result {
		return func(call) result { return answer("%s", text) }
	}
	return map[string]func(call) result{
		"+CGMI": fixed(manufacturer), "+CGMM": fixed(model), "+CGMR": fixed(revision),
		"+CGSN": fixed("490154203237518"), "+CSQ": fixed("+CSQ: 21,0"),
		"+CIMI": fixed("001010123456789"), "+QCCID": m.iccid,
		"+CMEE": numeric("+CMEE", &m.settings.errorStyle, 2), "+QCLASS0": numeric("+QCLASS0", &m.settings.storeClass0, 1),
		"+CFUN": m.functionality, "+CSCS": m.characterSet, "+QEXTUNSOL": m.extraNotices,
		"+CPIN": m.enterPIN, "+CREG": m.registration, "+COPS": m.operator,

		"+CMGF": m.messageFormat,
		"+CSMS": m.withSIM(m.messageService), "+CSCA": m.withSIM(m.centreAddress),
		"+CNMI": m.withSIM(m.routing), "+CPMS": m.withSIM(m.preferredStores),
		"+CMGR": m.withSIM(m.read), "+CMGL": m.withSIM(m.list), "+CMGD": m.withSIM(m.delete),
		"+CMGW": m.withSIM(m.writeDraft), "+CMGS": m.withSIM(m.send),
	}
}

func (m *Modem) basic(command string) result {
	switch command {
	case "":
	case "E", "E0", "E1":
		m.settings.echo = command == "E1"
	case "Z", "&F":
		m.settings = factorySettings()
	case "I":
		return result{lines: []string{manufacturer + "\r\n" + model + "\r\n" + revision}}
	default:
		return plainError
	}
	return ok
}

// numeric handles a setting that is one number from 0 to highest.
func numeric(name string, value *int, highest int) func(call) result {
	return func(c call) result {
		switch n := c.number(0, 0); {
		case c.form == query:
			return answer("%s: %d", name, *value)
		case c.form == test:
			return answer("%s: (0-%d)", name, highest)
		case c.form == set && n >= 0 && n <= highest:
			*value = n
			return ok
		}
		return plainError
	}
}

func (m *Modem) functionality(c call) result {
	switch {
	case c.form == query:
		return answer("+CFUN: 1")
	case c.form == set && c.number(0, 1) == 1 && c.number(1, 0) == 0:
		return ok
	}
	return notAllowed
}

func (m *Modem) characterSet(c call) result {
	sets := []string{"GSM", "HEX", "IRA", "PCCP437", "UCS2", "8859-1"}
	switch {
	case c.form == query:
		return answer("+CSCS: %q", m.settings.charset)
	case c.form == test:
		return answer(`+CSCS: ("%s")`, strings.Join(sets, `","`))
	case c.form == set && slices.Contains(sets, c.args[0]):
		m.settings.charset = c.args[0]
		return ok
	}
	return plainError
}

func (m *Modem) extraNotices(c call) result {
	if c.form != set || c.args[0] != "SM" {
		return plainError
	}
	return numeric("+QEXTUNSOL", &m.settings.announceFull, 1)(call{form: set, args: c.args[1:]})
}

func (m *Modem) registration(c call) result {
	if c.form == query {
		return answer("+CREG: %d,%d", m.settings.announceNetwork, m.networkState())
	}
	return numeric("+CREG", &m.settings.announceNetwork, 2)(c)
}

func (m *Modem) networkState() int {
	if !m.sim.inserted || m.sim.locked || m.booting() {
		return searching
	}
	return m.network
}

func (m *Modem) onNetwork() bool { return m.networkState() == registered || m.networkState() == 5 }

func (m *Modem) booting() bool { return time.Now().Before(m.readyAt) }

func (m *Modem) operator(call) result {
	if !m.onNetwork() {
		return answer("+COPS: 0")
	}
	return answer(`+COPS: 0,0,"Virtual"`)
}

// messageFormat refuses text mode, which this model does not have.
func (m *Modem) messageFormat(c call) result {
	if c.form == set && c.number(0, 0) == 1 {
		return smsNotSupported
	}
	return numeric("+CMGF", new(int), 0)(c)
}

func (m *Modem) messageService(c call) result {
	switch {
	case c.form == query:
		return answer("+CSMS: 0,1,1,1")
	case c.form == set && c.number(0, 0) == 0:
		return answer("+CSMS: 1,1,1")
	}
	return smsNotSupported
}

func (m *Modem) routing(c call) result {
	s, highestReports := &m.settings, 1
	if m.options.ReportStore {
		highestReports = 2
	}
	switch c.form {
	case query:
		return answer("+CNMI: %d,%d,0,%d,%d", s.mode, s.deliver, s.reports, s.held)
	case test:
		return answer("+CNMI: (0-3),(0-3),(0,2,3),(0-%d),(0,1)", highestReports)
	case set:
		for i, highest := range []int{3, 3, 3, highestReports, 1} {
			if n := c.number(i, 0); n < 0 || n > highest {
				return plainError
			}
		}
		s.mode, s.deliver, s.reports, s.held = c.number(0, 0), c.number(1, s.deliver), c.number(3, s.reports), c.number(4, s.held)
		return ok
	default:
		return plainError
	}
}
