package agent

import (
	"log/slog"
	"os"
	"runtime"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
)

// manager is whatever starts the agent again: systemd, procd, or nothing.
type manager struct {
	notify   func(state string) // as sd_notify takes it
	watchdog time.Duration      // systemd's WatchdogSec, or 0
	giveUp   func(stuck error)  // called in place of the next ping
}

func hostManager(log *slog.Logger) manager {
	watchdog, _ := daemon.SdWatchdogEnabled(false)
	return manager{
		notify:   func(state string) { _, _ = daemon.SdNotify(false, state) }, // systemd sees for itself if it fails
		watchdog: watchdog,
		giveUp: func(stuck error) {
			if watchdog == 0 {
				time.AfterFunc(time.Second, func() { os.Exit(1) }) // the log may be what is stuck
			}
			log.Error("the agent must be started again", "cause", stuck)
			stacks := make([]byte, 64<<10)
			_, _ = os.Stderr.Write(stacks[:runtime.Stack(stacks, true)])
		},
	}
}
