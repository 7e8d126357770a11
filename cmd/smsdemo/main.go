// Command smsdemo runs the real agent with a virtual modem and an embedded
// broker, so that smsagent can be tried with nothing but Go.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/smsagent/smsagent/modem/modemtest"
)

type options struct {
	broker, listen, prefix, model string
	modemOnly, once, trace        bool
}

func main() {
	var o options
	flag.StringVar(&o.broker, "broker", "", "use the broker at this `URL` in place of the embedded one")
	flag.StringVar(&o.listen, "listen", "127.0.0.1:0", "the embedded broker's `ADDRESS`")
	flag.StringVar(&o.prefix, "prefix", "", "the topics' prefix (default smsagent, or smsdemo with -broker, to keep clear of a real agent)")
	flag.StringVar(&o.model, "model", modemtest.DefaultModel, "the modem to play: one of "+strings.Join(modemtest.Models(), ", "))
	flag.BoolVar(&o.modemOnly, "modem-only", false, "offer only the virtual modem, for smsagent run or another program")
	flag.BoolVar(&o.once, "once", false, "exit after a message has gone each way")
	flag.BoolVar(&o.trace, "trace", false, "show the agent's log and its dialogue with the modem")
	flag.Parse()
	if flag.NArg() > 0 || !slices.Contains(modemtest.Models(), o.model) {
		flag.Usage()
		os.Exit(2)
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, o, os.Stdin, os.Stdout)
	stop()
	if err != nil && !errors.Is(err, context.Canceled) {
		fmt.Fprintln(os.Stderr, "smsdemo:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, o options, input io.Reader, output io.Writer) error {
	screen := &screen{output: output}
	phone := &phone{screen: screen}
	phone.modem = modemtest.New(modemtest.Options{Model: o.model, Baud: 115200, SendTime: 300 * time.Millisecond, Zone: time.Local, OnSend: phone.show})
	defer phone.modem.Close()
	device, err := phone.modem.OpenPTY()
	if err != nil {
		return err
	}
	screen.say("A virtual modem (%s) is on %s.", cmp.Or(o.model, modemtest.DefaultModel), device)

	if o.modemOnly {
		screen.say("\nTry it with:\n  smsagent run --device %s --broker tcp://localhost:1883 --state-dir ./state", device)
		return phone.takeInput(ctx, input)
	}
	d, err := startDemo(ctx, o, device, screen)
	if err != nil {
		return err
	}
	defer d.stop()
	if err := d.tour(ctx, phone); err != nil || o.once {
		return err
	}
	d.suggestCommands()
	return phone.takeInput(ctx, input)
}
