// Package modem sends and receives SMS through a GSM or LTE modem, in PDU mode or
// text mode (3GPP TS 27.005).
//
// Open a port with [OpenSerial], wrap it with [New] and call [Modem.Init].
// [Modem.Status] then tells when the network is there, and [Modem.Send] submits
// a part. What the modem says unasked arrives as a [Notice]. [Modem.Fetch] and
// [Modem.Sweep] take messages out of storage, and free a slot only after the
// caller has said that its content is safe. All these work alike in both modes.
//
// Below them, each command of Quectel's GSM SMS application note has a method
// that runs just that command, such as [Modem.Read] and [Modem.SetRouting]. Those
// need no Init; after changing a setting with one, call Init before the others.
//
// An error that wraps an [*at.Error] is a refusal by a working modem. After a
// timeout or a failure of the port, close the Modem and start again.
package modem

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/smsagent/smsagent/modem/at"
	"github.com/smsagent/smsagent/pdu"
)

// Config configures a [Modem]. The zero value is usable.
type Config struct {
	CommandTimeout time.Duration // for short commands, default 5 s; storage commands get multiples
	SendTimeout    time.Duration // for the network to take one part, default 3 min
	BootTimeout    time.Duration // for the modem and its SIM to come up, default 1 min

	Mode Mode // AutoMode takes PDU mode where the modem has it
	// Family is one of [Families], or empty to go by the modem's identity. Until
	// that is known, LastFamily is assumed.
	Family, LastFamily string
	// Port is the modem's own name for the line, for families that must be told where
	// to send URCs: "uart1", the default, "usbat" or "usbmodem".
	Port string
	// ServiceCentre is used in place of the SIM's, and is never written to the SIM.
	ServiceCentre pdu.Address
	// InitCommands are run by Init, after the family's own.
	InitCommands []string

	// Notify is called for each notice, in order, by the goroutine that reads the
	// port; for a [Full] that came as a refusal, by the caller's. It must not call the Modem.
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
	family     *family
	identified bool
	iccid      string
	mode       Mode
	lacking    []Charset
	needsAck   bool
	storage    storage
	settings   map[string]values // the answers to queries, by command

	checks   int    // calls of Status
	operator string // cached until the registration changes
	network  Registration
	lteFirst bool
	waiting  map[string]time.Time // texts that may yet grow, and since when

	// The goroutine that reads the port shares these.
	charset   atomic.Pointer[Charset]
	restarted atomic.Bool   // the modem has said so
	doubtful  atomic.Bool   // the next Status is to look closely
	switched  chan struct{} // it has said that it starts or stops
	ussd      chan string   // lines of +CUSD
}

// New takes over port. Closing port must unblock its Read.
func New(port io.ReadWriteCloser, config Config) *Modem {
	config.CommandTimeout = cmp.Or(config.CommandTimeout, 5*time.Second)
	config.SendTimeout = cmp.Or(config.SendTimeout, 3*time.Minute)
	config.BootTimeout = cmp.Or(config.BootTimeout, time.Minute)
	m := &Modem{config: config, family: familyNamed(cmp.Or(config.Family, config.LastFamily)), mode: PDUMode, switched: make(chan struct{}, 1), ussd: make(chan string, 1)}
	m.conn = at.New(port, at.Options{Timeout: config.CommandTimeout, OnURC: m.notify, Trace: config.Trace})
	return m
}

// Done is closed once the port has failed or is closed.
func (m *Modem) Done() <-chan struct{} { return m.conn.Done() }

// Err says why Done is closed, and is nil until then.
func (m *Modem) Err() error { return m.conn.Err() }

// Close closes the port. Notify is not called after it returns.
func (m *Modem) Close() error { return m.conn.Close() }

// Command runs any command that needs no prompt, and returns the lines of its
// reply. It waits for up to [Config.SendTimeout].
func (m *Modem) Command(ctx context.Context, line string) ([]string, error) {
	return m.do(ctx, at.Command{Line: line, Prefix: at.AnyPrefix, Timeout: m.config.SendTimeout})
}

func (m *Modem) do(ctx context.Context, command at.Command) ([]string, error) {
	reply, err := m.conn.Do(ctx, command)
	if refusedWith(err, at.CMS, cmsMemoryFull) {
		m.tell(Notice{Kind: Full, Line: err.Error()})
	}
	return reply, err
}

func (m *Modem) run(ctx context.Context, line string) ([]string, error) {
	return m.do(ctx, at.Command{Line: line})
}

// runWithNames runs a command whose arguments are names. Under UCS2, some modems
// want those converted, and others refuse that.
func (m *Modem) runWithNames(ctx context.Context, timeout time.Duration, start string, names ...string) ([]string, error) {
	reply, err := m.do(ctx, at.Command{Line: start + `"` + strings.Join(names, `","`) + `"`, Timeout: timeout})
	if !refused(err) || m.charsetInUse() != UCS2 {
		return reply, err
	}
	encoded := make([]string, len(names))
	for i, name := range names {
		encoded[i] = m.encodeString(name)
	}
	return m.do(ctx, at.Command{Line: start + strings.Join(encoded, ","), Timeout: timeout})
}

// query runs a read command such as "AT+CMGF?", whose answer is needed.
func (m *Modem) query(ctx context.Context, name string) (values, error) {
	reply, err := m.run(ctx, "AT"+name+"?")
	answer := valuesIn(reply, name+":")
	if err == nil && answer == nil {
		err = fmt.Errorf("AT%s?: %w", name, &at.Error{Kind: at.Plain, Code: at.NoCode, Words: "the modem says OK and nothing else"})
	}
	return answer, err
}

// try runs an optional command.
func (m *Modem) try(ctx context.Context, line string) (reply []string, accepted bool, err error) {
	reply, err = m.run(ctx, line)
	accepted, err = m.optional(ctx, err)
	return reply, accepted, err
}

// optional judges the outcome of a command that may fail. Only a modem that has
// stopped answering altogether gives an error.
func (m *Modem) optional(ctx context.Context, err error) (accepted bool, _ error) {
	switch {
	case refused(err):
		return false, nil
	case errors.Is(err, at.ErrTimeout):
		return false, m.Ping(ctx)
	}
	return err == nil, err
}

// lookUp runs a family's query. An answer without a prefix counts as one value.
func (m *Modem) lookUp(ctx context.Context, q query) (string, error) {
	reply, err := m.do(ctx, at.Command{Line: q.line, Prefix: q.prefix})
	if accepted, err := m.optional(ctx, err); !accepted {
		return "", err
	} else if q.prefix == "" {
		return identityIn(reply), nil
	}
	return valuesIn(reply, q.prefix).text(q.field), nil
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
