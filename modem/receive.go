package modem

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/smsagent/smsagent/modem/at"
)

// Slot is a place in storage.
type Slot struct {
	Store string // such as "SM"
	Index int
}

// Keep takes a received PDU, as hex with the service-centre field first. It may
// be anything that a modem prints, so it need not decode or even be hex. Once
// Keep returns nil, the slot is freed.
type Keep func(slot Slot, pdu string) error

// Usage is how full a store is.
type Usage struct {
	Used, Total int
}

const cmsInvalidIndex = 321

// Fetch hands the message in slot to keep, and then deletes it. It reports false
// if it found none there. Drafts and copies of sent messages are left alone.
func (m *Modem) Fetch(ctx context.Context, slot Slot, keep Keep) (found bool, err error) {
	err = m.inStore(ctx, slot.Store, func(int) error {
		e, err := m.read(ctx, slot.Index)
		if err == nil {
			found, err = m.take(ctx, slot.Store, e, keep)
		}
		return err
	})
	return found, err
}

// Sweep fetches every received message in store, oldest first, and says what is
// left. A slot that cannot be read or freed does not hold up the others; an
// error from keep does.
func (m *Modem) Sweep(ctx context.Context, store string, keep Keep) (usage Usage, err error) {
	err = m.inStore(ctx, store, func(slots int) error {
		entries, err := m.list(ctx, slots)
		if err != nil {
			return err
		}
		usage = Usage{Used: len(entries), Total: slots}
		sortByAge(entries)
		var firstRefusal error
		for _, e := range entries {
			switch taken, err := m.take(ctx, store, e, keep); {
			case refused(err):
				firstRefusal = cmp.Or(firstRefusal, err)
			case err != nil:
				return err
			case taken:
				usage.Used--
			}
		}
		return firstRefusal
	})
	if errors.Is(err, errNoSuchStore) && store != m.storage.receiving {
		return Usage{}, nil
	}
	return usage, err
}

// take keeps an entry and deletes it. An entry that fails its length check may
// have been hit by noise, so it is believed only when two readings agree.
func (m *Modem) take(ctx context.Context, store string, e entry, keep Keep) (taken bool, err error) {
	const rereadings = 3
	for i := 0; e.received() && !e.intact(); i++ {
		again, err := m.read(ctx, e.index)
		if err != nil || i == rereadings {
			return false, err
		}
		if again.hex == e.hex {
			break
		}
		e = again
	}
	if !e.received() {
		return false, nil
	}
	if err := keep(Slot{store, e.index}, withServiceCentre(e.hex, e.length)); err != nil {
		return false, err
	}
	_, err = m.runOnStorage(ctx, "AT+CMGD="+strconv.Itoa(e.index))
	if err != nil {
		return true, fmt.Errorf("freeing slot %d: %w", e.index, err)
	}
	return true, nil
}

// read returns the zero entry for an empty slot. Modems show one as a bare OK,
// as a header without a PDU, or by various errors.
func (m *Modem) read(ctx context.Context, index int) (entry, error) {
	reply, err := m.runOnStorage(ctx, "AT+CMGR="+strconv.Itoa(index))
	if err != nil && !refused(err) {
		return entry{}, err
	}
	entries := parseEntries(reply, "+CMGR:")
	if len(entries) != 1 {
		return entry{}, nil
	}
	entries[0].index = index
	return entries[0], nil
}

func (m *Modem) list(ctx context.Context, slots int) ([]entry, error) {
	timeout := m.storageTimeout() + time.Duration(slots/10)*m.config.CommandTimeout
	reply, err := m.conn.Do(ctx, at.Command{Line: "AT+CMGL=4", Timeout: timeout})
	switch {
	case err == nil:
		return parseEntries(reply, "+CMGL:"), nil
	case !refused(err), m.busy(err):
		return nil, err
	}

	// Some modems refuse to list an empty store, and one damaged record can spoil
	// a listing. The count tells the two apart.
	counts, countErr := m.ask(ctx, "AT+CPMS?", "+CPMS:")
	used := counts.number(1)
	if countErr != nil || used == 0 || used < 0 && refusedWith(err, at.CMS, cmsInvalidIndex) {
		return nil, countErr
	}
	var entries []entry
	for index := 0; index <= slots && len(entries) < used; index++ { // the first index is 0 or 1
		e, err := m.read(ctx, index)
		if err != nil {
			return nil, err
		}
		if e.hex != "" {
			entries = append(entries, e)
		}
	}
	if len(entries) == 0 {
		return nil, err
	}
	return entries, nil
}

// sortByAge goes by the centre's time stamp, because freed slots are filled again
// from the lowest.
func sortByAge(entries []entry) {
	sentAt := make(map[int]time.Time, len(entries))
	for _, e := range entries {
		sentAt[e.index] = e.sentAt()
	}
	slices.SortStableFunc(entries, func(a, b entry) int { return sentAt[a.index].Compare(sentAt[b.index]) })
}
