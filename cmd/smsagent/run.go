package main

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/smsagent/smsagent/internal/agent"
	"github.com/smsagent/smsagent/internal/config"
)

var errNoDevice = errors.New(`modem.device is "auto", and this version does not search for modems; ` +
	`name the port with --device or modem.device, such as /dev/serial0 or one in /dev/serial/by-id/`)

func runCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "run",
		Short:   "Run the agent",
		Example: "  smsagent run --device /dev/serial0 --broker tcp://localhost:1883 --state-dir ./state",
		Args:    cobra.NoArgs,
	}
	load := addConfigFlags(command)
	command.RunE = action(func(command *cobra.Command, _ []string) error {
		c, err := load()
		if err != nil {
			return err
		}
		if c.Modem.Device == config.AutoDevice {
			return usageError{errNoDevice}
		}
		ctx, stop := signal.NotifyContext(command.Context(), os.Interrupt, syscall.SIGTERM)
		defer stop()
		context.AfterFunc(ctx, stop) // a second signal ends the process at once

		log := slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: c.Log.Level}))
		return agent.Run(ctx, c, log, currentVersion())
	})
	return command
}
