package spool

import "errors"

// Queue holds records by key, in the order in which they were first put. Only
// the keys are in memory.
type Queue[T any] struct {
	index
}

// OpenQueue opens the queue in dir, making it if need be.
func OpenQueue[T any](s *Spool, dir string) (*Queue[T], error) {
	x, err := openIndex(s, dir)
	return &Queue[T]{x}, err
}

// Put adds a record at the end, or replaces one in its place. After an error, a
// replaced record may hold either value.
func (q *Queue[T]) Put(key Key, value T) error {
	if e, ok := q.find(key); ok {
		return write(q.spool, q.name(e), value)
	}
	e := q.next(key)
	if err := write(q.spool, q.name(e), value); err != nil {
		_ = q.spool.remove(q.name(e)) // it is there if only the last sync failed
		return err
	}
	q.add(e)
	return nil
}

// Get reads a record. After [ErrNotFound] the key is no longer in the queue.
func (q *Queue[T]) Get(key Key) (value T, err error) {
	e, ok := q.find(key)
	if !ok {
		return value, ErrNotFound
	}
	if value, err = read[T](q.spool, q.name(e)); errors.Is(err, ErrNotFound) {
		q.forget(key)
	}
	return value, err
}

// Remove deletes those of the keys that are there. They leave the queue even if
// that fails, and then come back at the next start.
func (q *Queue[T]) Remove(keys ...Key) error {
	var errs []error
	for _, key := range keys {
		if e, ok := q.find(key); ok {
			q.forget(key)
			errs = append(errs, q.spool.remove(q.name(e)))
		}
	}
	if len(errs) == 0 {
		return nil
	}
	return errors.Join(append(errs, q.spool.fs.SyncDir(q.dir))...)
}
