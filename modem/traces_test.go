package modem_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/smsagent/smsagent/modem"
	"github.com/smsagent/smsagent/modem/modemtest"
)

var update = flag.Bool("update", false, "write what each trace in testdata/traces gives, for you to check")

// TestTraces sets a modem up from each trace, and reads its messages.
func TestTraces(t *testing.T) {
	paths, _ := filepath.Glob("../testdata/traces/*.trace")
	if len(paths) == 0 {
		t.Fatal("there are no traces")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			onReplay(t, path, func(b *bench, _ *modemtest.Replay) {
				got, wantPath := b.summary(), strings.TrimSuffix(path, ".trace")+".want"
				if *update {
					b.must(os.WriteFile(wantPath, []byte(got), 0o600))
				}
				expect(b, wantPath, got, string(value(os.ReadFile(wantPath))))
			})
		})
	}
}

func (b *bench) summary() string {
	var s strings.Builder
	info, err := b.modem.Init(b.Context())
	fmt.Fprintf(&s, "init: %+v, %v\n", info, err)
	keep := func(slot modem.Slot, line string) error {
		fmt.Fprintf(&s, "%v: %q\n", slot, describeHex(line))
		return nil
	}
	for _, store := range b.modem.Stores() {
		usage, err := b.modem.Sweep(b.Context(), store, keep)
		fmt.Fprintf(&s, "sweep of %s: %+v, %v\n", store, usage, err)
	}
	status, err := b.modem.Status(b.Context())
	fmt.Fprintf(&s, "status: %+v, %v\n", status, err)
	for _, n := range b.heard(modem.Stored) {
		if _, err := b.modem.Fetch(b.Context(), n.Slot, keep); err != nil {
			fmt.Fprintf(&s, "%v: %v\n", n.Slot, err)
		}
	}
	for _, n := range b.heard(modem.Direct) {
		fmt.Fprintf(&s, "forwarded: %q\n", describeHex(n.PDU))
	}
	return s.String()
}
