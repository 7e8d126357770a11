package modem

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/smsagent/smsagent/modem/at"
)

const standardReset = "AT+CFUN=1,1" // 27.007 §8.2

// Ping returns nil if the modem answers, with whatever result.
func (m *Modem) Ping(ctx context.Context) error {
	if _, err := m.run(ctx, "AT"); !refused(err) {
		return err
	}
	return nil
}

// Reset asks the modem to restart, and gives it a moment to do so. Call Init
// afterwards. If silent is set, it says so without waiting for an answer: a modem
// that has stopped talking may still listen.
func (m *Modem) Reset(ctx context.Context, silent bool) (err error) {
	m.forgetSwitching()
	for _, line := range slices.Concat(m.family.reset, []string{standardReset}) {
		if silent {
			err = m.conn.Blurt(line)
		} else if _, err = m.run(ctx, line); !refused(err) {
			break
		}
	}
	if refused(err) {
		return err
	}
	if !errors.Is(err, at.ErrTimeout) { // it may go on answering while it leaves the network
		m.awaitSwitching(ctx, time.After(m.config.CommandTimeout))
	}
	return ctx.Err()
}

// PowerDown asks the modem to leave the network and switch itself off, and waits
// until it says that it has, its port is gone, or ctx ends. Only its key or its
// supply can start it again.
func (m *Modem) PowerDown(ctx context.Context) error {
	if !m.identified {
		if err := m.identify(ctx, new(Info)); err != nil {
			return err
		}
	}
	if m.family.powerDown == "" {
		return fmt.Errorf("%w: no power-down command is known for the family %s", errors.ErrUnsupported, m.family.name)
	}
	m.forgetSwitching()
	if _, err := m.run(ctx, m.family.powerDown); refused(err) { // several give no OK
		return err
	}
	m.awaitSwitching(ctx, nil)
	return nil
}

func (m *Modem) noteSwitching() {
	select {
	case m.switched <- struct{}{}:
	default:
	}
}

func (m *Modem) forgetSwitching() {
	select {
	case <-m.switched:
	default:
	}
}

func (m *Modem) awaitSwitching(ctx context.Context, limit <-chan time.Time) {
	select {
	case <-m.switched:
	case <-m.Done():
	case <-ctx.Done():
	case <-limit:
	}
}
