package spool

import "errors"

// Set remembers the newest keys, as empty files, which take no data blocks.
type Set struct {
	index
	limit int
}

// OpenSet opens the set in dir, making it if need be.
func OpenSet(s *Spool, dir string, limit int) (*Set, error) {
	x, err := openIndex(s, dir)
	return &Set{x, limit}, err
}

// Add adds keys, and drops the oldest beyond the limit. After an error they are
// remembered until the process ends.
func (s *Set) Add(keys ...Key) error {
	var errs []error
	for _, key := range keys {
		if !s.Has(key) {
			e := s.next(key)
			s.add(e)
			errs = append(errs, s.spool.create(s.name(e), nil))
		}
	}
	if len(errs) == 0 {
		return nil
	}
	for s.Len() > s.limit {
		oldest := s.entries[0]
		s.forget(oldest.key)
		errs = append(errs, s.spool.remove(s.name(oldest)))
	}
	return errors.Join(append(errs, s.spool.fs.SyncDir(s.dir))...)
}
