package outbox

import (
	"slices"
	"strings"
	"time"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/clock"
	"github.com/smsagent/smsagent/internal/spool"
)

// request is the record on disk. Its JSON is part of the spool's format.
type request struct {
	ID string `json:"id"`
	// Transient marks a record that only carries results, and is not remembered.
	Transient bool `json:"transient,omitempty"`
	// Receipt identifies the broker's delivery of a request that came without an id.
	Receipt  spool.Key   `json:"receipt,omitzero"`
	Accepted clock.Stamp `json:"accepted,omitzero"`
	Touched  clock.Stamp `json:"touched"`
	Priority int         `json:"priority,omitempty"`
	Expiry   *expiry     `json:"expiry,omitempty"`
	// Parts are SUBMIT PDUs without a recipient. They are made once, so that a
	// message resumes with the same cuts and reference whatever has changed since.
	Parts [][]byte `json:"parts,omitempty"`
	// ReportWithin is how long status reports are awaited; 0 if none were asked for.
	ReportWithin time.Duration `json:"report_within,omitempty"`

	Echo *Echo `json:"echo,omitempty"`

	Recipients  []recipient     `json:"recipients,omitempty"`
	Unpublished []bridge.Result `json:"unpublished,omitempty"`
	Spent       []clock.Stamp   `json:"spent,omitempty"` // when parts left, for the hourly limit
}

type recipient struct {
	Latest bridge.Result `json:"latest"`
	// Parts has an entry for each part that is done with, so its length says which is next.
	Parts []sentPart `json:"parts,omitempty"`
	// InFlight is on disk before the next part can leave, and until its outcome is.
	InFlight bool `json:"in_flight,omitempty"`
	// Span is how many parts that is about, where the modem takes several at once.
	Span    int     `json:"span,omitempty"`
	Trouble trouble `json:"trouble,omitzero"`
	// Doubt says which part may or may not have left, and why.
	Doubt     string `json:"doubt,omitempty"`
	DoubtCode *int   `json:"doubt_code,omitempty"`

	written string // in the request; not kept
}

// Echo is what of a request comes back with its results, for those who want that.
type Echo struct {
	Text    string            `json:"text,omitempty"`
	Payload *string           `json:"payload,omitempty"` // of a request that is rejected whole
	Written map[string]string `json:"written,omitempty"` // how each number was
}

// trouble is what has gone wrong with the next part so far.
type trouble struct {
	Since       clock.Stamp `json:"since"`
	Failures    int         `json:"failures"`
	Unexplained int         `json:"unexplained,omitempty"`
	Resends     int         `json:"resends,omitempty"`
	Span        int         `json:"span,omitempty"` // of the attempt that may have left
}

type sentPart struct {
	Reference int         `json:"reference"`
	Date      int64       `json:"date"` // Unix seconds by the board's clock, right or not
	Stamp     clock.Stamp `json:"stamp"`
	Unknown   bool        `json:"unknown,omitempty"` // it may or may not have left
	Awaited   bool        `json:"awaited,omitempty"` // a report on it may still come
	Delivered bool        `json:"delivered,omitempty"`
}

// expiry is a deadline, as a date or as a time from acceptance.
type expiry struct {
	At       time.Time     `json:"at,omitzero"`
	In       time.Duration `json:"in,omitempty"`
	Accepted clock.Stamp   `json:"accepted"`
}

func (e *expiry) left(c *clock.Clock) time.Duration {
	if e.In > 0 {
		return e.In - c.Now().Sub(e.Accepted)
	}
	return e.At.Sub(c.Date())
}

// announce gives a recipient a new result.
func (o *Outbox) announce(r *request, to *recipient, status bridge.Status, cause string, code *int) {
	to.Latest.Status, to.Latest.Error, to.Latest.Code = status, cause, code
	to.Latest.At = bridge.Time{Time: o.config.Clock.Date()}
	r.Unpublished = append(r.Unpublished, to.Latest)
}

// open reports whether another result may follow.
func (to *recipient) open() bool {
	awaited := func(p sentPart) bool { return p.Awaited }
	return to.Latest.Status == bridge.Queued || to.Latest.Status == bridge.Sent && slices.ContainsFunc(to.Parts, awaited)
}

func (r *request) finished() bool {
	return !slices.ContainsFunc(r.Recipients, func(to recipient) bool { return to.open() })
}

func (to *recipient) warn(warning string) {
	switch {
	case to.Latest.Warning == "":
		to.Latest.Warning = warning
	case !strings.Contains(to.Latest.Warning, warning):
		to.Latest.Warning += "; " + warning
	}
}
