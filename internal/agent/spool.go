package agent

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/smsagent/smsagent/bridge"
	"github.com/smsagent/smsagent/internal/spool"
	"github.com/smsagent/smsagent/internal/store"
)

func (a *agent) openStore() (err error) {
	a.Store, err = store.Open(a.config, store.Options{
		Disk: a.disk, Hooks: spool.Hooks{Damaged: a.reportDamage, Wrote: a.reportWrite},
		System: a.time, Log: a.log, Changed: a.changed,
	})
	if err == nil && a.config.MQTT.ClientID == "" {
		a.config.MQTT.ClientID, err = a.ClientID()
	}
	return err
}

func (a *agent) reportDamage(name string, cause error) {
	a.log.Error("a record is damaged and was set aside", "file", name, "cause", cause)
	a.events.put(bridge.Event{Type: bridge.SpoolDamaged, File: name, Reason: fmt.Sprintf("a record was set aside: %v; check the storage medium", cause)})
}

func (a *agent) reportWrite(err error) {
	if err != nil {
		// Without the file's name, it stays one problem.
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err
		} else if linkErr, ok := errors.AsType[*os.LinkError](err); ok {
			err = linkErr.Err
		}
		err = fmt.Errorf("the state directory cannot be written (%w), so messages wait on the SIM and requests at the broker; free some space, or check the disk", err)
	}
	a.board.setProblem(diskProblem, err)
}

func (a *agent) reportQueues() {
	var problems []error
	limit := a.config.Spool.MaxQueued
	if queued, _ := a.Inbox.Counts(); queued >= limit {
		problems = append(problems, fmt.Errorf("%d messages wait for the broker, which is spool.max_queued, so new ones stay on the SIM until it takes them", limit))
	}
	if a.Outbox.Counts().Queued >= limit {
		problems = append(problems, fmt.Errorf("%d messages wait to be sent, which is spool.max_queued, so new requests are rejected until they have gone", limit))
	}
	a.board.setProblem(queueProblem, errors.Join(problems...))
}
