package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/modem"
	"github.com/smsagent/smsagent/modem/at"
)

// receive fetches the slots announced so far, and sweeps if that is due. Notices
// give the exact order of arrival, so a sweep waits for them, but not for ever.
func (s *session) receive(ctx context.Context) error {
	s.readNotices()
	for n := len(s.announced); n > 0 && len(s.announced) > 0; n-- {
		slot := s.announced[0]
		s.announced = s.announced[1:]
		found, err := s.modem.Fetch(ctx, slot, s.keep)
		if lineFailed(s.modem, err) || ctx.Err() != nil {
			return err
		}
		if !found || err != nil {
			s.sweep.within(leastGap)
			if slices.Index(s.modem.Stores(), slot.Store) != 0 {
				s.sweeps = 0 // look at all stores
			}
		}
	}
	if s.sweep.due() && (len(s.announced) == 0 || time.Since(s.sweep.next) > s.config.Watchdog.Interval) {
		return s.sweepStores(ctx)
	}
	return nil
}

// keep puts a PDU on disk. Its slot is freed only if that succeeds.
func (s *session) keep(slot modem.Slot, pdu string) error {
	s.readNotices()
	s.announced = slices.DeleteFunc(s.announced, func(other modem.Slot) bool { return other == slot })
	return s.inbox.Take(pdu, s.backlog)
}

func (s *session) sweepStores(ctx context.Context) error {
	s.sweep.begin(s.config.Watchdog.Interval)
	stores := s.modem.Stores()
	if s.sweeps%allStoresEvery != 0 {
		stores = stores[:min(1, len(stores))]
	}
	s.sweeps++

	var problem error
	for i, store := range stores {
		usage, err := s.modem.Sweep(ctx, store, s.keep)
		_, refused := errors.AsType[*at.Error](err)
		switch {
		case lineFailed(s.modem, err), ctx.Err() != nil:
			return err
		case err != nil && !refused: // the disk, which reports itself
			s.sweeps = 0
			s.sweep.within(diskRetry)
			return nil
		case i > 0: // modems refuse the stores that they lack in many ways
			continue
		case refused:
			problem = fmt.Errorf("the modem's storage cannot be emptied (%w); if this lasts, replace the SIM", err)
			s.check.within(leastGap)
		case usage.Total > 0 && usage.Used >= usage.Total:
			problem = errors.New("the modem's storage is full of drafts or sent messages, so nothing can arrive; delete them in a phone")
		}
		s.board.update(func(state *bridge.State) {
			state.Storage.Used, state.Storage.Total = usage.Used, cmp.Or(usage.Total, state.Storage.Total)
		})
	}
	s.board.setProblem(storageProblem, problem)
	s.backlog = false
	return nil
}
