package agent

import (
	"context"
	"errors"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/control"
)

// order is work for the supervisor from outside: the operator's, or a command over MQTT.
type order func(context.Context, *supervisor)

// obeyOrders runs between two sessions, so that the modem is set up afresh whatever they do to it.
func (s *supervisor) obeyOrders(ctx context.Context) {
	_ = s.orders.drain(func(o order) error {
		s.pulse.beat()
		o(ctx, s)
		return ctx.Err()
	})
}

// runJob waits for the supervisor to have done a job.
func (a *agent) runJob(caller context.Context, job control.Job) (control.Reply, error) {
	type outcome struct {
		reply control.Reply
		err   error
	}
	done := make(chan outcome, 1)
	if !a.orders.put(func(ctx context.Context, s *supervisor) {
		if caller.Err() == nil {
			reply, err := s.doJob(ctx, job)
			done <- outcome{reply, err}
		}
	}) {
		return control.Reply{}, errors.New("too many orders wait for the modem")
	}
	select {
	case o := <-done:
		return o.reply, o.err
	case <-caller.Done():
		return control.Reply{}, caller.Err()
	}
}

var errSwitchedOff = errors.New("the modem is switched off; switch it on with 'smsagent power on'")

func (s *supervisor) doJob(ctx context.Context, job control.Job) (control.Reply, error) {
	s.log.Info("the operator asks for the modem", "action", job.Action)
	s.supply.expectStart()
	step, starts := map[control.Action]step{control.PowerOn: powerOn, control.PowerCycle: powerCycle}[job.Action]
	if starts && s.possible(powerCycle, trouble{}) {
		s.announceStep(step, errors.New("the operator has asked for it"))
		s.board.setModem(bridge.Starting, nil)
		defer s.allowForBoot()
	}
	reply, err := job.Run(ctx, s.link)
	if s.off = s.off && !starts || job.Action == control.PowerOff && err == nil; s.off {
		s.board.setModem(bridge.Absent, errSwitchedOff)
	}
	return reply, err
}

// restartOnRequest takes the strongest step that the hardware allows.
func (s *supervisor) restartOnRequest(ctx context.Context) error {
	_, err := s.link.Probe(ctx)
	t := trouble{problem: errors.New("a restart was asked for over MQTT"), silent: err != nil}
	for _, step := range []step{powerCycle, resetLine, softReset} {
		if s.possible(step, t) {
			s.off = false
			s.board.setModem(bridge.Recovering, t.problem)
			return s.take(ctx, step, t, true)
		}
	}
	return err
}
