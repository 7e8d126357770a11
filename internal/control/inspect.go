package control

import (
	"context"
	"errors"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/link"
	"github.com/smsagent/smsagent/modem"
)

// Inspection is what can be learnt of the hardware. Each problem is in words,
// with its remedy; what lies behind one that stops the inspection stays zero.
type Inspection struct {
	Device string
	Baud   int
	Info   modem.Info
	Radio  modem.Status
	Store  modem.Store // that arrivals go to
	Modem  bridge.ModemState

	PowerProblem, PortProblem, ModemProblem, SIMProblem string
}

func inspect(ctx context.Context, l *link.Link) *Inspection {
	i := &Inspection{Modem: bridge.Absent}
	if _, err := l.Power(); err != nil && !errors.Is(err, link.ErrNoPowerControl) {
		i.PowerProblem = err.Error()
	}
	defer func() { i.Device, i.Baud = l.Port() }()
	if _, err := l.Open(); err != nil {
		i.PortProblem = err.Error()
		return i
	}
	if _, err := l.Probe(ctx); err != nil {
		i.ModemProblem = link.ExplainProbe(err).Error()
		return i
	}

	m, info, err := l.Init(ctx)
	if i.Info = info; err == nil {
		i.Radio, err = m.Status(ctx)
	}
	switch state, explained := link.ExplainSIM(err); {
	case state != "":
		i.Modem, i.SIMProblem = state, explained.Error()
	case err != nil:
		i.Modem, i.ModemProblem = bridge.Recovering, err.Error()
	default:
		storage, _ := m.Storage(ctx) // a modem need not have any
		if i.Modem, i.Store = bridge.Searching, storage.Receiving; i.Radio.Registration.CanSend() {
			i.Modem = bridge.Ready
		}
	}
	return i
}
