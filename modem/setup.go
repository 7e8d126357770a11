package modem

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"
)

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
	if len(m.config.InitCommands) == 0 {
		return nil
	}
	// They may prefer another style of these two, but one such as ATZ must not change the mode.
	if err := m.noteSettings(ctx, "+CREG", "+CEREG"); err != nil {
		return err
	}
	return m.SetMode(ctx, info.Mode)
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
