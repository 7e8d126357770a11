package at

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// probeGap is the longest pause between two probes. It is also how long a line
// must stay quiet to count as drained, where the modem refuses the fence.
const probeGap = 500 * time.Millisecond

// resynchronise brings a modem in any state to where the next result belongs to
// the next command. It runs before the first command and after each that was
// left unanswered.
func (c *Conn) resynchronise(ctx context.Context) error {
	c.mu.Lock()
	c.lines.abandonBody()
	c.mu.Unlock()
	if err := c.probe(ctx); err != nil {
		return err
	}
	return c.fence(ctx)
}

// probe repeats AT, from which an autobauding modem learns the rate, until any
// result comes. ESC first leaves a prompt without sending what was typed there.
// No bare CR is sent, since that would run a half-written command.
func (c *Conn) probe(ctx context.Context) error {
	x := c.begin(Command{Line: "AT"})
	defer c.end()
	gap := min(probeGap, c.options.Timeout/2)
	for range c.options.Timeout / gap {
		if err := errors.Join(c.write(escape), c.write("AT\r")); err != nil {
			return c.Err()
		}
		if _, err := c.await(ctx, x, gap); !errors.Is(err, ErrTimeout) {
			return err
		}
	}
	return fmt.Errorf("%w within %v", ErrTimeout, c.options.Timeout)
}

// fence drains late results. One OK looks like another, so it asks a question
// whose answer it can tell apart: modems answer in order, so nothing older comes
// after that. The question changes, as an earlier fence may be unanswered too.
func (c *Conn) fence(ctx context.Context) error {
	questions := [...]string{"AT+CMGF?", "AT+CSCS?"}
	x := c.begin(Command{Line: questions[c.fences%len(questions)]})
	defer c.end()
	c.fences++
	if err := c.write(x.Line + "\r"); err != nil {
		return err
	}
	deadline := time.Now().Add(2 * c.options.Timeout)
	for wait, refused := c.options.Timeout, false; time.Now().Before(deadline); {
		r, err := c.await(ctx, x, wait)
		switch {
		case refused && errors.Is(err, ErrTimeout):
			return nil
		case err != nil:
			return err
		case slices.ContainsFunc(r.lines, func(line string) bool { return strings.HasPrefix(line, x.prefix) }):
			return nil
		}
		// A bare OK is a late one; an error may be the fence's own, as without a SIM.
		if refused = true; r.err != nil {
			wait = min(probeGap, wait)
		}
	}
	return fmt.Errorf("%w, only stray results", ErrTimeout)
}
