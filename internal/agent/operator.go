package agent

import (
	"context"
	"errors"
	"os"
	"runtime"
	"sync"

	"github.com/smsagent/smsagent/internal/control"
)

// serveOperator answers on the control socket. The agent works without one.
func (a *agent) serveOperator(ctx context.Context, loops *sync.WaitGroup) {
	listener, err := a.listen(ctx)
	if err != nil {
		a.log.Warn("there is no control socket, so the other commands cannot reach the agent", "cause", err)
		return
	}
	loops.Go(func() { control.Serve(ctx, listener, a.handle) })
}

func (a *agent) handle(ctx context.Context, request control.Request, reply func(control.Reply) error) error {
	var answer control.Reply
	var err error
	switch {
	case request.Send != nil:
		return request.Send.Run(ctx, a.Outbox, reply)
	case request.Job != nil:
		answer, err = a.runJob(ctx, *request.Job)
	case request.Queue, request.Cancel != nil:
		answer, err = request.OnQueue(a.Outbox)
	case request.Status:
		answer.Status = &control.Status{State: a.state(), Device: a.board.readDevice(), Agent: &control.Process{
			ID: os.Getpid(), BrokerConnected: a.connected.Load(), Goroutines: runtime.NumGoroutine(),
		}}
	default:
		err = errors.New("the request is unknown; is the agent older than this program?")
	}
	return errors.Join(err, reply(answer))
}
