//go:build e2e

package test

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

const checkout = "../.."

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// eventually waits for a condition. The limit only ends a test that has failed.
func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(4 * time.Minute); !condition(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func contains(t *testing.T, text string, fragments ...string) {
	t.Helper()
	for _, fragment := range fragments {
		if !strings.Contains(text, fragment) {
			t.Errorf("%q is missing from:\n%s", fragment, text)
		}
	}
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return string(content)
}

// built returns the files of "make dist" that match, of which there must be some.
func built(t *testing.T, pattern string) []string {
	t.Helper()
	dist, err := filepath.Abs(checkout + "/dist")
	must(t, err)
	paths, err := filepath.Glob(filepath.Join(dist, pattern))
	if err != nil || len(paths) == 0 {
		t.Fatalf(`there is no dist/%s; run "make dist"`, pattern)
	}
	return paths
}

// isBuilt is true of every platform, unless PLATFORMS has narrowed "make dist".
func isBuilt(platform string) bool {
	named := strings.Fields(os.Getenv("PLATFORMS"))
	return len(named) == 0 || slices.Contains(named, platform)
}

// run returns what a program printed. It must succeed.
func run(t *testing.T, program string, args ...string) string {
	t.Helper()
	output, err := exec.CommandContext(t.Context(), program, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %q: %v\n%s", program, args, err, output)
	}
	return string(output)
}

// process is a program that ends with its test at the latest.
type process struct {
	command *exec.Cmd
	wait    func() error

	mu     sync.Mutex
	output strings.Builder
}

func start(t *testing.T, program string, args ...string) *process {
	t.Helper()
	p := &process{command: exec.CommandContext(t.Context(), program, args...)}
	p.command.Stdout, p.command.Stderr, p.command.WaitDelay = p, p, time.Second
	must(t, p.command.Start())
	p.wait = sync.OnceValue(p.command.Wait)
	t.Cleanup(func() {
		if _ = p.wait(); t.Failed() {
			output := p.printed()
			t.Logf("%s ended by printing:\n%s", program, output[max(0, len(output)-3000):])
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

func (p *process) awaitOutput(t *testing.T, words string) {
	t.Helper()
	eventually(t, words, func() bool { return strings.Contains(p.printed(), words) })
}

func (p *process) end(t *testing.T, signal os.Signal) (status int) {
	t.Helper()
	must(t, p.command.Process.Signal(signal))
	_ = p.wait() // the status says it all
	return p.command.ProcessState.ExitCode()
}
