package spool

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
)

// index is a directory whose files are named "<sequence>-<key>". The names alone
// give order and membership, so opening it reads no record, and the order does
// not depend on a clock.
type index struct {
	spool   *Spool
	dir     string
	entries []entry // by sequence
	byKey   map[Key]uint64
	last    uint64
}

type entry struct {
	sequence uint64
	key      Key
}

func openIndex(s *Spool, dir string) (index, error) {
	x := index{spool: s, dir: dir, byKey: map[Key]uint64{}}
	names, err := s.openDir(dir)
	if err != nil {
		return x, err
	}
	slices.Sort(names)
	for _, name := range names {
		e, ok := parseName(name)
		if !ok {
			continue
		}
		if e.sequence <= x.last { // copied in from another spool
			e = x.next(e.key)
			if err := s.fs.Rename(dir+"/"+name, x.name(e)); err != nil {
				return x, err
			}
		}
		// A key is there twice if a write failed late and was repeated.
		if older, twice := x.find(e.key); twice {
			_ = s.remove(x.name(older)) // if that fails, it is skipped again next time
			x.forget(e.key)
		}
		x.add(e)
	}
	return x, nil
}

func (x *index) name(e entry) string { return x.dir + "/" + e.fileName() }

func (e entry) fileName() string { return fmt.Sprintf("%016x-%s", e.sequence, e.key) }

func parseName(name string) (e entry, ok bool) {
	sequence, key, _ := strings.Cut(name, "-")
	e.sequence, _ = strconv.ParseUint(sequence, 16, 64)
	return e, e.key.UnmarshalText([]byte(key)) == nil && name == e.fileName()
}

func (x *index) next(key Key) entry {
	x.last++
	return entry{x.last, key}
}

func (x *index) add(e entry) {
	x.entries, x.byKey[e.key], x.last = append(x.entries, e), e.sequence, max(x.last, e.sequence)
}

func (x *index) find(key Key) (entry, bool) {
	sequence, ok := x.byKey[key]
	return entry{sequence, key}, ok
}

// position returns the place of the first entry at or after sequence.
func (x *index) position(sequence uint64) int {
	i, _ := slices.BinarySearchFunc(x.entries, sequence, func(e entry, s uint64) int { return cmp.Compare(e.sequence, s) })
	return i
}

// forget moves the older entries, not the newer: queues are mostly taken from the front.
func (x *index) forget(key Key) {
	if e, ok := x.find(key); ok {
		copy(x.entries[1:], x.entries[:x.position(e.sequence)])
		x.entries = x.entries[1:]
		delete(x.byKey, key)
	}
}

// Len returns the number of keys.
func (x *index) Len() int { return len(x.entries) }

// Has reports whether key is there.
func (x *index) Has(key Key) bool {
	_, ok := x.byKey[key]
	return ok
}

// Keys yields the keys, oldest first. The loop may add and remove keys.
func (x *index) Keys() iter.Seq[Key] {
	return func(yield func(Key) bool) {
		for i := 0; i < len(x.entries); {
			e := x.entries[i]
			if !yield(e.key) {
				return
			}
			i = x.position(e.sequence + 1)
		}
	}
}

// Backward is Keys, newest first.
func (x *index) Backward() iter.Seq[Key] {
	return func(yield func(Key) bool) {
		for i := len(x.entries) - 1; i >= 0; {
			e := x.entries[i]
			if !yield(e.key) {
				return
			}
			i = x.position(e.sequence) - 1
		}
	}
}
