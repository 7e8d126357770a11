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

// Storage is the choice of stores, and how full they are (27.005 §3.2.2).
type Storage struct {
	Reading, Writing, Receiving Store
}

// Store is a place for messages: "SM" on the SIM, "ME" in the modem, "MT" for both, or "SR" for reports.
type Store struct {
	Name string
	Usage
}

// Storage asks for the stores (AT+CPMS?).
func (m *Modem) Storage(ctx context.Context) (Storage, error) {
	answer, err := m.query(ctx, "+CPMS")
	store := func(i int) Store {
		return Store{decodeName(answer.text(i)), Usage{Used: max(answer.number(i+1), 0), Total: max(answer.number(i+2), 0)}}
	}
	s := Storage{store(0), store(3), store(6)}
	if len(answer) < 9 {
		s.Receiving = s.Reading
	}
	return s, err
}

// SetStorage chooses the stores for reading and deleting, and optionally those
// for writing and for arrivals (AT+CPMS).
func (m *Modem) SetStorage(ctx context.Context, stores ...string) error {
	_, err := m.selectStores(ctx, stores...)
	return err
}

func (m *Modem) selectStores(ctx context.Context, stores ...string) (slots int, err error) {
	if len(stores) == 0 || slices.ContainsFunc(stores, func(s string) bool { return !isStoreName(s) }) {
		return 0, fmt.Errorf("%w: %q", errNoSuchStore, stores)
	}
	reply, err := m.runWithNames(ctx, m.storageTimeout(), "AT+CPMS=", stores...)
	if err == nil {
		m.storage.reading = stores[0]
	}
	return max(valuesIn(reply, "+CPMS:").number(1), 0), err
}

// storage is what Init has made of the AT+CPMS setting.
type storage struct {
	setting   []string // that AT+CPMS took
	home      string   // the reading store of that setting; "" without AT+CPMS
	reading   string   // the store that reading and deleting work on now
	receiving string   // the store that arrivals go to
	slots     int      // in the receiving store; 0 if unknown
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

func (m *Modem) chooseStores(ctx context.Context, deadline time.Time, _ *Info) error {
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
	if s.setting = asked; i < 0 {
		s.setting = []string{s.reading}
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
	slots, err := m.selectStores(ctx, store)
	if refused(err) && !m.busy(err) {
		return fmt.Errorf("%w: %w", errNoSuchStore, err)
	} else if err != nil {
		return err
	}
	err = work(slots)
	if m.storage.setting == nil || errors.Is(err, at.ErrTimeout) { // Init comes next
		return err
	}
	return cmp.Or(err, m.SetStorage(ctx, m.storage.setting...))
}

func isStoreName(s string) bool {
	return len(s) >= 2 && len(s) <= 4 && strings.Trim(s, "ABCDEFGHIJKLMNOPQRSTUVWXYZ_") == ""
}
