package agent

import (
	"context"
	"errors"
	"fmt"

	"github.com/smsagent/smsagent/internal/spool"
	"github.com/smsagent/smsagent/modem"
	"github.com/smsagent/smsagent/modem/at"
)

// pinAttempts keeps restarts from using up a SIM's three attempts.
type pinAttempts struct {
	PIN   spool.Key `json:"pin"`
	ICCID string    `json:"iccid"`
	// Strikes counts 1 for an attempt whose outcome is not known, and maxStrikes for a refusal.
	Strikes int `json:"strikes"`
}

const maxStrikes = 2

func (s *supervisor) enterPIN(ctx context.Context, m *modem.Modem, iccid string) error {
	pin := s.config.Modem.PIN
	if pin == "" {
		return fmt.Errorf("%w; set modem.pin or modem.pin_file", modem.ErrPINRequired)
	}
	attempts, err := s.pin.Get()
	if err != nil {
		return err
	}
	otherSIM := iccid != "" && attempts.ICCID != "" && iccid != attempts.ICCID
	if fingerprint := spool.KeyOf([]byte(pin)); attempts.PIN != fingerprint || otherSIM {
		attempts = pinAttempts{PIN: fingerprint, ICCID: iccid}
	}
	refusal := fmt.Errorf("%w and has not accepted the configured one, which is not tried again; correct modem.pin", modem.ErrPINRequired)
	if attempts.Strikes >= maxStrikes {
		return refusal
	}

	attempts.Strikes++
	if err := s.pin.Put(attempts); err != nil {
		return fmt.Errorf("%w, and the attempt cannot be noted on disk first", modem.ErrPINRequired)
	}
	const simBusy = 14
	err = m.EnterPIN(ctx, pin)
	switch e, refused := errors.AsType[*at.Error](err); {
	case err == nil:
		attempts = pinAttempts{}
	case refused && e.Kind == at.CME && e.Code == simBusy:
		attempts.Strikes--
	case refused:
		attempts.Strikes, err = maxStrikes, refusal
	}
	_ = s.pin.Put(attempts) // if this fails, the one strike stands
	return err
}
