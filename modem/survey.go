package modem

import (
	"context"
	"errors"
	"slices"

	"github.com/smsagent/smsagent/modem/at"
)

// read returns the zero Entry for an empty slot. Modems show one as a bare OK, as
// a header without a PDU, or by various errors.
func (m *Modem) read(ctx context.Context, index int) (Entry, error) {
	e, err := m.Read(ctx, index, MarkRead)
	switch {
	case refused(err), errors.Is(err, ErrEmptySlot):
		return Entry{}, nil
	case err != nil:
		return Entry{}, err
	case e.inText != (m.mode == TextMode): // it stays until the modem is set up again
		m.doubtful.Store(true)
		return Entry{}, nil
	case e.inText && !e.detailed:
		return e, m.checkSettings(ctx, true)
	}
	return e, nil
}

// survey returns the entries of the reading store in full, and how many slots are in use.
func (m *Modem) survey(ctx context.Context, slots int, distrust bool) (entries []Entry, used int, err error) {
	listed, listErr := m.list(ctx, AnyState, MarkRead, slots)
	if listErr != nil {
		m.doubtful.Store(true)
	}
	if listErr != nil && (!refused(listErr) || m.busy(listErr)) {
		return nil, 0, listErr
	}
	for _, e := range listed {
		if e.inText && !e.outgoing() {
			if e, err = m.read(ctx, e.Index); err != nil {
				return nil, 0, err
			} else if e.Raw == "" {
				continue
			}
		}
		entries = append(entries, e)
	}
	if listErr == nil && !distrust {
		return entries, len(listed), nil
	}

	// Some modems refuse to list an empty store, and one damaged record can spoil
	// a listing. The count tells the two apart.
	counts, err := m.ask(ctx, "AT+CPMS?", "+CPMS:")
	if used = counts.number(1); err != nil || used == 0 || used < 0 && (listErr == nil || refusedWith(listErr, at.CMS, cmsInvalidIndex)) {
		return entries, len(listed), err
	}
	if entries, err = m.scan(ctx, entries, slots, used); err == nil && len(entries) == 0 {
		err = listErr
	}
	return entries, max(used, len(listed)), err
}

// scan adds entries slot by slot until it has as many as are used.
func (m *Modem) scan(ctx context.Context, entries []Entry, slots, used int) ([]Entry, error) {
	for index := 0; index <= slots && len(entries) < used; index++ { // the first index is 0 or 1
		if slices.ContainsFunc(entries, func(e Entry) bool { return e.Index == index }) {
			continue
		}
		e, err := m.read(ctx, index)
		if err != nil {
			return nil, err
		} else if e.Raw != "" {
			entries = append(entries, e)
		}
	}
	return entries, nil
}
