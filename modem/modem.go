// Package modem sends and receives SMS through a GSM or LTE modem in PDU mode
// (3GPP TS 27.005).
//
// Open a port with [OpenSerial], wrap it with [New] and call [Modem.Init].
// [Modem.Status] then tells when the network is there, and [Modem.Send] submits
// a part. What the modem says unasked arrives as a [Notice]. [Modem.Fetch] and
// [Modem.Sweep] take messages out of storage, and free a slot only after the
// caller has said that its content is safe.
//
// An error that wraps an [*at.Error] is a refusal by a working modem. After a
// timeout or a failure of the port, close the Modem and start again.
package modem

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/smsagent/smsagent/modem/at"
)

// Config configures a [Modem]. The zero value is usable.
type Config struct {
	CommandTimeout time.Duration // for short commands, default 5 s; storage commands get multiples
	SendTimeout    time.Duration // for the network to take one part, default 3 min
	BootTimeout    time.Duration // for the modem and its SIM to come up, default 1 min

	// Notify is called for each notice, in order, by the goroutine that reads the
	// port. It must not call the Modem.
	Notify func(Notice)
	// Trace is [at.Options.Trace].
	Trace func(sent bool, line string)
}

// Modem is one modem. Only Done, Err and Close may be called while another
// method is running.
type Modem struct {
	conn   *at.Conn
	config Config

	// Init sets these.
	family   *family
	storage  storage
	settings []setting

	operator string // cached until the registration changes
	network  Registration
}

// New takes over port. Closing port must unblock its Read.
func New(port io.ReadWriteCloser, config Config) *Modem {
	config.CommandTimeout = cmp.Or(config.CommandTimeout, 5*time.Second)
	config.SendTimeout = cmp.Or(config.SendTimeout, 3*time.Minute)
	config.BootTimeout = cmp.Or(config.BootTimeout, time.Minute)
	m := &Modem{config: config, family: &generic}
	m.conn = at.New(port, at.Options{Timeout: config.CommandTimeout, OnURC: m.notify, Trace: config.Trace})
	return m
}

// Done is closed once the port has failed or is closed.
func (m *Modem) Done() <-chan struct{} { return m.conn.Done() }

// Err says why Done is closed, and is nil until then.
func (m *Modem) Err() error { return m.conn.Err() }

// Close closes the port. Notify is not called after it returns.
func (m *Modem) Close() error { return m.conn.Close() }

func (m *Modem) run(ctx context.Context, line string) ([]string, error) {
	return m.conn.Do(ctx, at.Command{Line: line})
}

// try runs an optional command. Only a modem that has stopped answering
// altogether gives an error.
func (m *Modem) try(ctx context.Context, line string) (reply []string, accepted bool, err error) {
	reply, err = m.run(ctx, line)
	switch {
	case refused(err):
		return nil, false, nil
	case errors.Is(err, at.ErrTimeout):
		_, err = m.run(ctx, "AT")
		return nil, false, err
	}
	return reply, err == nil, err
}

// ask runs an optional query such as "AT+CSQ" and returns the values of its
// answer, or nil. Of several answers it takes the longest, because a URC with
// the same prefix has fewer values.
func (m *Modem) ask(ctx context.Context, line, prefix string) (values, error) {
	reply, _, err := m.try(ctx, line)
	return valuesIn(reply, prefix), err
}

// values are the fields of a reply line.
type values []string

func valuesIn(reply []string, prefix string) (longest values) {
	for _, line := range reply {
		if fields := at.Fields(line, prefix); len(fields) >= len(longest) {
			longest = fields
		}
	}
	return longest
}

// text returns value i, or "" if there is none.
func (v values) text(i int) string {
	if i < 0 || i >= len(v) {
		return ""
	}
	return v[i]
}

// number returns value i, or -1 if there is no such number.
func (v values) number(i int) int {
	n, err := strconv.Atoi(v.text(i))
	if err != nil {
		return -1
	}
	return n
}

func refused(err error) bool { return refusal(err) != nil }

func refusal(err error) *at.Error {
	e, _ := errors.AsType[*at.Error](err)
	return e
}

func refusedWith(err error, kind at.Kind, codes ...int) bool {
	e := refusal(err)
	return e != nil && e.Kind == kind && slices.Contains(codes, e.Code)
}
