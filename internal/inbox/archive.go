package inbox

import (
	"errors"
	"time"

	"github.com/smsagent/smsagent/internal/spool"
)

// Archived is what lay in the modem's storage and was no message to publish. Its
// JSON is part of the spool's format.
type Archived struct {
	At   time.Time `json:"at"`
	What string    `json:"what"` // such as "STO UNSENT" or "undecodable"
	Raw  string    `json:"raw"`  // as the modem printed it
}

// Archive puts an entry on disk, and drops the oldest beyond the limit. Once it
// returns nil, the modem's copy may go.
func (in *Inbox) Archive(what, raw string) error {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.putInArchive(what, raw)
}

func (in *Inbox) putInArchive(what, raw string) error {
	key := spool.KeyOf([]byte(what + raw))
	if in.archive.Has(key) {
		return nil
	}
	if err := in.spool.Room(); err != nil {
		return err
	}
	if err := in.archive.Put(key, Archived{in.config.Clock.Date(), what, raw}); err != nil {
		return err
	}
	var errs []error
	for oldest := range in.archive.Keys() {
		if in.archive.Len() <= in.config.MaxArchived {
			break
		}
		errs = append(errs, in.archive.Remove(oldest))
	}
	return errors.Join(errs...)
}
