//go:build e2e

package e2e

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/smsagent/smsagent/internal/manual"
	"github.com/smsagent/smsagent/modem/modemtest"
)

const ann = "+447700900123"

// binary is built here unless one is named.
var binary = os.Getenv("E2E_BINARY")

func TestMain(m *testing.M) {
	if binary != "" {
		os.Exit(m.Run())
	}
	dir, err := os.MkdirTemp("", "e2e")
	if err != nil {
		panic(err)
	}
	binary = filepath.Join(dir, "smsagent")
	build := exec.CommandContext(context.Background(), "go", "build", "-o", binary, "../cmd/smsagent")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		panic(fmt.Sprintf("%v\n%s", err, output))
	}
	status := m.Run()
	_ = os.RemoveAll(dir)
	os.Exit(status)
}

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// eventually waits for a condition. The limit only ends a test that has failed.
func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(90 * time.Second); !condition(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// process is a program that ends with the test at the latest.
type process struct {
	*testing.T
	command *exec.Cmd
	wait    func() error

	mu     sync.Mutex
	output strings.Builder
}

func start(t *testing.T, program string, args ...string) *process {
	t.Helper()
	p := &process{T: t, command: exec.CommandContext(t.Context(), program, args...)}
	p.command.Stdout, p.command.Stderr = p, p
	p.command.Env = append(os.Environ(), "LC_ALL=C.UTF-8")
	must(t, p.command.Start())
	p.wait = sync.OnceValue(p.command.Wait)
	t.Cleanup(func() {
		if p.exitStatus(); t.Failed() {
			t.Logf("%s printed:\n%s", program, p.printed())
		}
	})
	return p
}

func (p *process) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.Write(b)
}

func (p *process) printed() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.String()
}

func (p *process) awaitOutput(words string) {
	p.Helper()
	eventually(p.T, words, func() bool { return strings.Contains(p.printed(), words) })
}

func (p *process) exitStatus() int {
	_ = p.wait() // the status says it all
	return p.command.ProcessState.ExitCode()
}

func (p *process) end(signal os.Signal) (status int) {
	p.Helper()
	must(p.T, p.command.Process.Signal(signal))
	return p.exitStatus()
}

// box is a board with its modem, on which agents come and go.
type box struct {
	*testing.T
	modem            *modemtest.Modem
	device, stateDir string
}

func newBox(t *testing.T, options modemtest.Options) *box {
	b := &box{T: t, modem: modemtest.New(options), stateDir: filepath.Join(t.TempDir(), "state")}
	t.Cleanup(b.modem.Close)
	var err error
	b.device, err = b.modem.OpenPTY()
	must(t, err)
	return b
}

func (b *box) run(broker, config string) *process {
	return start(b.T, binary, "run", "--config", manual.File(b.T, config), "--device", b.device, "--broker", broker, "--state-dir", b.stateDir)
}
