package agent

import (
	"context"
	"sync"
	"time"
)

// signal wakes one loop. Raising it never blocks, and is never missed.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// mailbox passes values to a loop from code that must not wait for it.
type mailbox[T any] struct {
	wake   signal
	mu     sync.Mutex
	values []T
}

// mailboxLimit bounds memory under a babbling modem or a disk that stays full.
const mailboxLimit = 4096

func newMailbox[T any](wake signal) *mailbox[T] { return &mailbox[T]{wake: wake} }

// put reports false if the mailbox is full.
func (m *mailbox[T]) put(value T) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.values) == mailboxLimit {
		return false
	}
	m.values = append(m.values, value)
	m.wake.raise()
	return true
}

func (m *mailbox[T]) waiting() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return len(m.values) > 0
}

// drain hands the values to use in order, and keeps the first that it fails on
// and all after. Only one goroutine may call it.
func (m *mailbox[T]) drain(use func(T) error) error {
	m.mu.Lock()
	values := m.values
	m.mu.Unlock()
	for _, value := range values {
		if err := use(value); err != nil {
			return err
		}
		m.mu.Lock()
		m.values = m.values[1:]
		m.mu.Unlock()
	}
	return nil
}

// after is [time.After], except that 0 means never.
func after(d time.Duration) <-chan time.Time {
	if d == 0 {
		return nil
	}
	return time.After(d)
}

// until is the wait for t, in the form that after takes.
func until(t time.Time) time.Duration { return max(time.Until(t), 1) }

// sleep reports false if ctx ends first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// backoff grows with the length of an outage, so a short one ends promptly and
// a long one costs little.
func backoff(since time.Time, longest time.Duration) time.Duration {
	return min(max(time.Since(since)/4, 250*time.Millisecond), longest)
}

// withGrace returns a context that ends some time after ctx does.
func withGrace(ctx context.Context, grace time.Duration) (context.Context, context.CancelFunc) {
	graceful, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() {
		sleep(graceful, grace)
		cancel()
	})
	return graceful, func() {
		stop()
		cancel()
	}
}
