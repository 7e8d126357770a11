package control

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/smsagent/smsagent/internal/link"
	"github.com/smsagent/smsagent/power"
)

// Action is what a [Job] does.
type Action string

// The actions.
const (
	Command Action = "at"
	Inspect Action = "inspect"
	USSD    Action = "ussd" // with no Text, it leaves an open menu

	List       Action = "list"
	Read       Action = "read"
	Write      Action = "write"
	SendStored Action = "send"
	Delete     Action = "delete"
	Purge      Action = "purge"
	Centre     Action = "centre"

	PowerOn     Action = "on"
	PowerOff    Action = "off"
	PowerCycle  Action = "cycle"
	PowerStatus Action = "status"
)

// Job is work on the modem itself, for whoever has the link.
type Job struct {
	Action Action
	Store  string `json:",omitempty"` // "" for the one that is set
	Index  int    `json:",omitempty"`
	Number string `json:",omitempty"`
	Text   string `json:",omitempty"` // or the command, or the code
}

// Run may leave the modem's settings in any state.
func (j Job) Run(ctx context.Context, l *link.Link) (Reply, error) {
	switch j.Action {
	case PowerOn, PowerOff, PowerCycle, PowerStatus:
		state, err := j.switchPower(ctx, l)
		return Reply{Power: state}, err
	case Inspect:
		return Reply{Inspection: inspect(ctx, l)}, nil
	default:
	}

	m, err := l.Probe(ctx)
	if err != nil {
		return Reply{}, link.ExplainProbe(err)
	}
	if j.Action == Command {
		if err := CheckCommand(j.Text); err != nil {
			return Reply{}, err
		}
		lines, err := m.Command(ctx, j.Text)
		return Reply{Lines: lines}, err
	}
	m, info, err := l.Init(ctx)
	if _, err = link.ExplainSIM(err); err != nil {
		return Reply{}, err
	}
	if j.Action != USSD {
		return j.onSIM(ctx, m, info)
	} else if j.Text == "" {
		return Reply{}, m.EndUSSD(ctx)
	}
	answer, err := m.USSD(ctx, j.Text)
	return Reply{USSD: answer}, err
}

var prompting = regexp.MustCompile(`(?i)\+CMG[SW]($|[^=]|=[^?])`)

// CheckCommand says why a line cannot be run as a Command.
func CheckCommand(line string) error {
	switch {
	case !strings.HasPrefix(strings.ToUpper(line), "AT"):
		return fmt.Errorf(`%q is no command: one starts with "AT"`, line)
	case prompting.MatchString(line):
		return errors.New("that command wants a message typed; use 'smsagent send' or 'smsagent sim write'")
	}
	return nil
}

func (j Job) switchPower(ctx context.Context, l *link.Link) (power.State, error) {
	control, err := l.Power()
	if err != nil {
		return "", err
	}
	// A port that cannot be had would make a healthy modem look dead.
	if _, err := l.Open(); link.Blocked(err) {
		return "", err
	}
	switch j.Action {
	case PowerOn:
		return power.On, control.On(ctx, l)
	case PowerOff:
		return power.Off, control.Off(ctx, l)
	case PowerCycle:
		return power.On, control.Cycle(ctx, l)
	default:
		return control.State(ctx, l)
	}
}
