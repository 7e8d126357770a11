package modemtest

import "maps"

type handlers map[string]func(call) result

func (m *Modem) makeHandlers() handlers {
	fixed := func(text string) func(call) result {
		return func(call) result { return answer("%s", text) }
	}
	s := &m.settings
	all := handlers{
		"+CGMI": fixed(m.model.manufacturer), "+CGMM": fixed(m.model.name), "+CGMR": fixed(m.model.revision),
		"+CGSN": fixed("490154203237518"), "+CIMI": fixed("001010123456789"),
		"+CMEE": numeric("+CMEE", &s.errorStyle, 2), "+CFUN": m.functionality, "+CSCS": m.characterSet, "+CPIN": m.enterPIN,
		"+CSQ": m.signalQuality, "+CREG": m.registration("+CREG", &s.announceNetwork), "+COPS": m.operator,
		"+CLIP": numeric("+CLIP", &s.showCaller, 1), "+CHUP": m.hangUp, "+CUSD": m.ussd,

		"+CMGF": m.messageFormat, "+CSDH": numeric("+CSDH", &s.showHeaders, 1), "+CSMP": m.textParameters,
		"+CSMS": m.withSIM(m.messageService), "+CSCA": m.withSIM(m.centreAddress),
		"+CSAS": m.withSIM(m.saveSettings), "+CRES": m.withSIM(m.restoreSettings),
		"+CNMI": m.withSIM(m.routing), "+CNMA": m.acknowledge, "+CPMS": m.withSIM(m.preferredStores),
		"+CMGR": m.withSIM(m.read), "+CMGL": m.withSIM(m.list), "+CMGD": m.withSIM(m.delete),
		"+CMGW": m.withSIM(m.writeDraft), "+CMGS": m.withSIM(m.send), "+CMSS": m.withSIM(m.sendStored),
	}
	if m.model.lte {
		all["+CEREG"] = m.registration("+CEREG", &s.announceLTE)
	}
	if m.options.Model == DefaultModel {
		maps.Copy(all, handlers{
			"+QCLASS0": numeric("+QCLASS0", &s.storeClass0, 1), "+QSMSCODE": numeric("+QSMSCODE", &s.specialCoding, 1),
			"+QEXTUNSOL": m.extraNotices, "+QMGDA": m.withSIM(m.deleteKind),
		})
	}
	return all
}

func (m *Modem) basic(command string) result {
	switch command {
	case "":
	case "E", "E0", "E1":
		m.settings.echo = command == "E1"
	case "H":
		return m.hangUp(call{})
	case "&F":
		m.settings = m.factorySettings()
	case "Z":
		m.settings = m.factorySettings()
		m.restoreProfile()
	case "&W":
		m.saved = new(m.settings.profile)
	case "I":
		return answer("%s\r\n%s\r\n%s", m.model.manufacturer, m.model.name, m.model.revision)
	default:
		return plainError
	}
	return ok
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
