package agent

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"
)

const (
	// diskPatience is for a loop that waits for nothing but the disk, of which a worn SD card can take many seconds.
	diskPatience = 2 * time.Minute
	// brokerPatience covers several of the waits for the broker, which have limits of their own.
	brokerPatience = 5 * time.Minute
	watchEvery     = 30 * time.Second // without systemd
)

// vitals tell a loop that is stuck from one that waits for a dead modem or broker.
type vitals struct {
	mu     sync.Mutex
	pulses []*pulse
}

// pulse is one loop's sign of life.
type pulse struct {
	vitals   *vitals
	name     string
	patience time.Duration
	last     time.Time // zero while the loop waits for work
}

func (v *vitals) add(name string, patience time.Duration) *pulse {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.pulses = append(v.pulses, &pulse{vitals: v, name: name, patience: patience})
	return v.pulses[len(v.pulses)-1]
}

// beat promises another beat, or a rest, within the pulse's patience.
func (p *pulse) beat() { p.set(time.Now()) }
func (p *pulse) rest() { p.set(time.Time{}) }

// extend is beat for another goroutine, which cannot know whether the loop is resting.
func (p *pulse) extend() {
	p.vitals.mu.Lock()
	defer p.vitals.mu.Unlock()
	if !p.last.IsZero() {
		p.last = time.Now()
	}
}

func (p *pulse) set(last time.Time) {
	p.vitals.mu.Lock()
	defer p.vitals.mu.Unlock()
	p.last = last
}

func (v *vitals) check() error {
	v.mu.Lock()
	defer v.mu.Unlock()
	for _, p := range v.pulses {
		if !p.last.IsZero() && time.Since(p.last) > p.patience {
			return fmt.Errorf("the %s has been stuck for over %v", p.name, p.patience)
		}
	}
	return nil
}

// watch keeps the service manager informed until the returned function is called,
// which is after the loops have ended.
func (a *agent) watch(stopping context.Context) (stop func()) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(stopping))
	var watchers sync.WaitGroup
	a.manager.notify("READY=1")
	watchers.Go(func() { a.tellManager(ctx, stopping) })
	watchers.Go(func() { a.pingManager(ctx) })
	return func() {
		cancel()
		watchers.Wait()
	}
}

// pingManager takes no lock that a loop can hold for long, and does not touch the disk.
func (a *agent) pingManager(ctx context.Context) {
	for {
		if err := a.vitals.check(); err != nil {
			a.manager.giveUp(err)
			return
		}
		a.manager.notify("WATCHDOG=1")
		a.wakeJanitor.raise() // it takes the queues' locks, so it shows whoever hangs on the disk
		if !sleep(ctx, cmp.Or(a.manager.watchdog/3, watchEvery)) {
			return
		}
	}
}

func (a *agent) tellManager(ctx, stopping context.Context) {
	for told := ""; ; {
		state := a.board.read()
		status := "STATUS=modem " + string(state.Modem)
		if state.Problem != "" {
			status += ": " + state.Problem
		}
		if status != told {
			a.manager.notify(status)
			told = status
		}
		select {
		case <-a.wakeManager:
			continue
		case <-stopping.Done():
		case <-ctx.Done():
		}
		a.manager.notify("STOPPING=1")
		return
	}
}
