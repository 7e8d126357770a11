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

// storage is the AT+CPMS setting (27.005 §3.2.2).
type storage struct {
	command   string // restores the setting
	home      string // the reading store that command selects; "" without AT+CPMS
	reading   string // the store that reading and deleting work on now
	receiving string // the store that arrivals go to
	slots     int    // in the receiving store; 0 if unknown
	usable    bool
}

// storeSettings lists the settings from best to worst: one store for all three
// purposes, and the SIM first, since its messages survive a change of modem.
func storeSettings() (settings [][]string) {
	stores := []string{"SM", "ME", "MT"}
	for _, read := range stores {
		for _, write := range stores {
			for _, receive := range stores {
				settings = append(settings, []string{read, write, receive})
			}
		}
	}
	mixed := func(s []string) int { return len(slices.Compact([]string{s[0], s[2], s[1]})) }
	slices.SortStableFunc(settings, func(a, b []string) int { return mixed(a) - mixed(b) })
	for _, store := range stores {
		settings = append(settings, []string{store, store}, []string{store})
	}
	return settings
}

func storeCommand(stores ...string) string {
	return `AT+CPMS="` + strings.Join(stores, `","`) + `"`
}

func (m *Modem) chooseStores(ctx context.Context, deadline time.Time) error {
	settings := storeSettings()
	lines := make([]string, len(settings))
	for i, stores := range settings {
		lines[i] = storeCommand(stores...)
	}
	i, err := m.firstAccepted(ctx, deadline, lines)
	if err != nil {
		return err
	}
	var asked values
	if i >= 0 {
		asked = settings[i]
	}
	actual, err := m.ask(ctx, "AT+CPMS?", "+CPMS:") // store, used and total, three times
	if err != nil {
		return err
	}

	s := storage{reading: cmp.Or(actual.text(0), asked.text(0)), usable: true}
	s.home = s.reading
	s.receiving = cmp.Or(actual.text(6), asked.text(2), s.reading)
	s.slots = max(actual.number(len(actual)-1), 0)
	s.command = storeCommand(s.reading)
	if i >= 0 {
		s.command = lines[i]
	}
	if s.reading == "" { // no AT+CPMS at all; there may still be one fixed store
		if _, s.usable, err = m.try(ctx, "AT+CMGL=?"); err != nil {
			return err
		}
	}
	m.storage = s
	return nil
}

// Stores returns the stores that may hold messages. Arrivals go to the first;
// the others may not exist on this modem, and then count as empty.
func (m *Modem) Stores() []string {
	switch {
	case !m.storage.usable:
		return nil
	case m.storage.home == "":
		return []string{""}
	}
	others := slices.DeleteFunc([]string{"SM", "ME", "SR"}, func(store string) bool { return store == m.storage.receiving })
	return append([]string{m.storage.receiving}, others...)
}

var errNoSuchStore = errors.New("no such store")

// inStore runs work with store as the reading store, and sets that back afterwards.
func (m *Modem) inStore(ctx context.Context, store string, work func(slots int) error) error {
	if store == m.storage.reading || m.storage.reading == "" {
		return work(m.storage.slots)
	}
	if !isStoreName(store) {
		return fmt.Errorf("%w: %q", errNoSuchStore, store)
	}
	reply, err := m.runOnStorage(ctx, storeCommand(store))
	if refused(err) && !m.busy(err) {
		return fmt.Errorf("%w: %w", errNoSuchStore, err)
	} else if err != nil {
		return err
	}
	m.storage.reading = store
	err = work(max(valuesIn(reply, "+CPMS:").number(1), 0))
	_, restoreErr := m.runOnStorage(ctx, m.storage.command)
	if restoreErr == nil {
		m.storage.reading = m.storage.home
	}
	return cmp.Or(err, restoreErr)
}

func isStoreName(s string) bool {
	return len(s) >= 2 && len(s) <= 4 && strings.Trim(s, "ABCDEFGHIJKLMNOPQRSTUVWXYZ_") == ""
}

func (m *Modem) runOnStorage(ctx context.Context, line string) ([]string, error) {
	return m.conn.Do(ctx, at.Command{Line: line, Timeout: m.storageTimeout()})
}

// storageTimeout is for work on one slot. SIMCom allows 25 s for a deletion.
func (m *Modem) storageTimeout() time.Duration { return 5 * m.config.CommandTimeout }
