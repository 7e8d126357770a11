package main

import (
	"fmt"
	"log/slog"
	"os"

	"github.com/smsagent/smsagent/internal/config"
	"github.com/smsagent/smsagent/internal/trace"
)

func newLogger(c config.Config) *slog.Logger {
	options := &slog.HandlerOptions{Level: c.Log.Level}
	if os.Getenv("JOURNAL_STREAM") != "" { // systemd sets it, and OpenWrt's init script for logd
		options.ReplaceAttr = func(_ []string, a slog.Attr) slog.Attr {
			if a.Key == slog.TimeKey {
				return slog.Attr{}
			}
			return a
		}
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}

// openTrace returns nil for a trace if none is asked for. A file takes the place of the log.
func openTrace(c config.Config, log *slog.Logger) (line func(sent bool, line string), done func(), err error) {
	switch {
	case c.Log.TraceFile != "":
		f, err := os.OpenFile(c.Log.TraceFile, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
		if err != nil {
			return nil, nil, fmt.Errorf("log.trace_file: %w", err)
		}
		return trace.New(f, currentVersion()).Line, func() { _ = f.Close() }, nil
	case c.Log.Trace:
		line = trace.ToLog(log, c.Log.Level)
	}
	return line, func() {}, nil
}
