package spool

import "errors"

// Value is a single record.
type Value[T any] struct {
	spool *Spool
	name  string
}

// OpenValue opens the record in dir, making the directory if need be.
func OpenValue[T any](s *Spool, dir string) (*Value[T], error) {
	return &Value[T]{s, dir + "/value"}, s.openDir(dir, func(string) {})
}

// Get returns the zero value if there is none.
func (v *Value[T]) Get() (T, error) {
	value, err := read[T](v.spool, v.name)
	if errors.Is(err, ErrNotFound) {
		var zero T
		return zero, nil
	}
	return value, err
}

// Put replaces the value.
func (v *Value[T]) Put(value T) error { return write(v.spool, v.name, value) }
