package spool_test

import (
	"bytes"
	"errors"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/smsagent/smsagent/internal/spool"
	"github.com/smsagent/smsagent/internal/spool/spooltest"
)

func key(s string) spool.Key { return spool.KeyOf([]byte(s)) }

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func openQueue(t *testing.T, fsys spool.FS, hooks spool.Hooks) *spool.Queue[string] {
	t.Helper()
	s, err := spool.Open(fsys, hooks)
	must(t, err)
	q, err := spool.OpenQueue[string](s, "q")
	must(t, err)
	return q
}

func content(t *testing.T, q *spool.Queue[string]) string {
	t.Helper()
	var values []string
	for key := range q.Keys() {
		if value, err := q.Get(key); !errors.Is(err, spool.ErrNotFound) {
			must(t, err)
			values = append(values, value)
		}
	}
	return strings.Join(values, " ")
}

func TestPowerCutAtAnyWriteLeavesTheOldOrTheNewState(t *testing.T) {
	steps := []struct {
		do    func(*spool.Queue[string]) error
		after string
	}{
		{func(q *spool.Queue[string]) error { return q.Put(key("b"), "b") }, "b"},
		{func(q *spool.Queue[string]) error { return q.Put(key("a"), "a") }, "b a"},
		{func(q *spool.Queue[string]) error { return q.Put(key("b"), "B") }, "B a"},
		{func(q *spool.Queue[string]) error { return q.Put(key("c"), "c") }, "B a c"},
		{func(q *spool.Queue[string]) error { return q.Remove(key("a")) }, "B c"},
	}
	for cut, finished := 1, false; !finished; cut++ {
		disk := spooltest.NewDisk()
		q := openQueue(t, disk, spool.Hooks{})
		disk.CutPowerAt(disk.Changes()+cut, nil)
		allowed := []string{""}
		finished = true
		for _, step := range steps {
			if step.do(q) != nil {
				allowed, finished = append(allowed, step.after), false
				break
			}
			allowed = []string{step.after}
		}
		for _, after := range []*spooltest.Disk{disk.AfterKill(), disk.AfterPowerCut(nil), disk.AfterPowerCut(rand.New(rand.NewPCG(1, uint64(cut))))} {
			hooks := spool.Hooks{Damaged: func(name string, _ error) { t.Errorf("cut %d damaged %s", cut, name) }}
			if got := content(t, openQueue(t, after, hooks)); !slices.Contains(allowed, got) {
				t.Errorf("cut %d: got %q, want one of %q", cut, got, allowed)
			}
		}
	}
}

func TestDamageCostsOneRecord(t *testing.T) {
	for name, damage := range map[string]func([]byte) []byte{
		"emptied":   func([]byte) []byte { return nil },
		"truncated": func(b []byte) []byte { return b[:len(b)-1] },
		"zeroed":    func(b []byte) []byte { return make([]byte, len(b)) },
		"altered":   func(b []byte) []byte { return bytes.Replace(b, []byte("two"), []byte("too"), 1) },
	} {
		t.Run(name, func(t *testing.T) {
			disk := spooltest.NewDisk()
			var setAside []string
			q := openQueue(t, disk, spool.Hooks{Damaged: func(name string, _ error) { setAside = append(setAside, name) }})
			must(t, q.Put(key("1"), "one"), q.Put(key("2"), "two"), q.Put(key("3"), "three"))
			victim := "q/0000000000000002-" + key("2").String()
			must(t, disk.Write(victim, damage(disk.Files()[victim])))

			if got := content(t, q); got != "one three" || q.Len() != 2 || len(setAside) != 1 {
				t.Fatalf("got %q, and %q set aside", got, setAside)
			}
			if _, kept := disk.Files()[setAside[0]]; !kept || !strings.HasPrefix(setAside[0], "damaged/") {
				t.Errorf("%s was not kept in damaged/", setAside[0])
			}
		})
	}
}

func TestFullDiskChangesNothingAndIsReported(t *testing.T) {
	disk := spooltest.NewDisk()
	var lastWrite error
	q := openQueue(t, disk, spool.Hooks{Wrote: func(err error) { lastWrite = err }})
	must(t, q.Put(key("a"), "a"))
	disk.SetFull(true)
	if q.Put(key("a"), "A") == nil || q.Put(key("b"), "b") == nil || lastWrite == nil {
		t.Error("a write to a full disk succeeded")
	}
	disk.SetFull(false)
	must(t, q.Put(key("c"), "c"), lastWrite)
	if got := content(t, openQueue(t, disk, spool.Hooks{})); got != "a c" {
		t.Errorf("got %q", got)
	}
}

func TestStrayFilesAreIgnoredAndCopiedRecordsTakenIn(t *testing.T) {
	disk, other := spooltest.NewDisk(), spooltest.NewDisk()
	must(t, openQueue(t, disk, spool.Hooks{}).Put(key("a"), "a"), openQueue(t, other, spool.Hooks{}).Put(key("b"), "b"))
	for name, data := range other.Files() {
		must(t, disk.Write(name, data), disk.Write(name+"~", data))
	}
	q := openQueue(t, disk, spool.Hooks{})
	if got := content(t, q); got != "a b" && got != "b a" {
		t.Errorf("got %q", got)
	}
}

func TestSetKeepsTheNewestKeys(t *testing.T) {
	disk := spooltest.NewDisk()
	open := func(disk *spooltest.Disk) *spool.Set {
		s, err := spool.Open(disk, spool.Hooks{})
		must(t, err)
		set, err := spool.OpenSet(s, "set", 2)
		must(t, err)
		return set
	}
	set := open(disk)
	must(t, set.Add(key("a"), key("b")), set.Add(key("b"), key("c")))
	if got := slices.Collect(open(disk.AfterPowerCut(nil)).Backward()); !slices.Equal(got, []spool.Key{key("c"), key("b")}) {
		t.Errorf("got %v", got)
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	disk := spooltest.NewDisk()
	must(t, disk.Write("format-2", nil))
	if _, err := spool.Open(disk, spool.Hooks{}); err == nil || !strings.Contains(err.Error(), "newer smsagent") {
		t.Errorf("got %v", err)
	}
}

func TestDirIsPrivateAndExclusive(t *testing.T) {
	root := filepath.Join(t.TempDir(), "new", "state")
	dir, err := spool.OpenDir(root)
	must(t, err, openQueue(t, dir, spool.Hooks{}).Put(key("a"), "a"))
	if _, err := spool.OpenDir(root); err == nil || !strings.Contains(err.Error(), "in use by another smsagent") {
		t.Errorf("a second opening gave %v", err)
	}
	must(t, dir.Close(), filepath.WalkDir(root, func(name string, entry fs.DirEntry, err error) error {
		must(t, err)
		info, err := entry.Info()
		if err == nil && info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s has mode %v", name, info.Mode())
		}
		return err
	}))

	dir, err = spool.OpenDir(root)
	must(t, err)
	if got := content(t, openQueue(t, dir, spool.Hooks{})); got != "a" {
		t.Errorf("got %q", got)
	}
	must(t, dir.Close())
}
