package spool

import (
	"bytes"
	"cmp"
	"fmt"
	"iter"
	"slices"
	"sort"
	"strconv"
	"strings"
)

// index is a directory whose files are named "<sequence>-<key>". The names alone
// give order and membership, so opening it reads no record, and the order does
// not depend on a clock. It takes some 30 bytes for each, a third of what a map would.
type index struct {
	spool   *Spool
	dir     string
	entries []entry // by sequence
	// byKey has the sequences, by their key's first byte and then in the order of the keys.
	byKey *[256][]uint64
	last  uint64
}

type entry struct {
	high, low uint32 // of the sequence, which in one piece would add padding
	key       Key
}

func newEntry(sequence uint64, key Key) entry {
	return entry{uint32(sequence >> 32), uint32(sequence), key}
}

func (e entry) sequence() uint64 { return uint64(e.high)<<32 | uint64(e.low) }

func openIndex(s *Spool, dir string) (index, error) {
	x := index{spool: s, dir: dir, byKey: new([256][]uint64)}
	var found []entry
	if err := s.openDir(dir, func(name string) {
		if e, ok := parseName(name); ok {
			found = append(found, e)
		}
	}); err != nil {
		return x, err
	}
	slices.SortFunc(found, func(a, b entry) int {
		return cmp.Or(cmp.Compare(a.sequence(), b.sequence()), bytes.Compare(a.key[:], b.key[:]))
	})

	x.entries = found[:0] // which never overtakes the loop
	for _, e := range found {
		if name := x.name(e); e.sequence() <= x.last { // copied in from another spool
			e = x.next(e.key)
			if err := s.fs.Rename(name, x.name(e)); err != nil {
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

func (e entry) fileName() string { return fmt.Sprintf("%016x-%s", e.sequence(), e.key) }

func parseName(name string) (e entry, ok bool) {
	written, key, _ := strings.Cut(name, "-")
	sequence, _ := strconv.ParseUint(written, 16, 64)
	e = newEntry(sequence, Key{})
	return e, e.key.UnmarshalText([]byte(key)) == nil && name == e.fileName()
}

func (x *index) next(key Key) entry {
	x.last++
	return newEntry(x.last, key)
}

func (x *index) add(e entry) {
	bucket, i, _ := x.search(e.key)
	*bucket = slices.Insert(*bucket, i, e.sequence())
	x.entries, x.last = append(x.entries, e), max(x.last, e.sequence())
}

func (x *index) search(key Key) (bucket *[]uint64, i int, found bool) {
	bucket = &x.byKey[key[0]]
	i, found = slices.BinarySearchFunc(*bucket, key, func(sequence uint64, key Key) int {
		return bytes.Compare(x.entries[x.position(sequence)].key[:], key[:])
	})
	return bucket, i, found
}

func (x *index) find(key Key) (entry, bool) {
	if bucket, i, found := x.search(key); found {
		return newEntry((*bucket)[i], key), true
	}
	return entry{}, false
}

// position returns the place of the first entry at or after sequence.
func (x *index) position(sequence uint64) int {
	return sort.Search(len(x.entries), func(i int) bool { return x.entries[i].sequence() >= sequence })
}

// forget moves the older entries, not the newer: queues are mostly taken from the front.
func (x *index) forget(key Key) {
	if bucket, i, found := x.search(key); found {
		copy(x.entries[1:], x.entries[:x.position((*bucket)[i])])
		x.entries, *bucket = x.entries[1:], slices.Delete(*bucket, i, i+1)
	}
}

// Len returns the number of keys.
func (x *index) Len() int { return len(x.entries) }

// Has reports whether key is there.
func (x *index) Has(key Key) bool {
	_, ok := x.find(key)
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
			i = x.position(e.sequence() + 1)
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
			i = x.position(e.sequence()) - 1
		}
	}
}
