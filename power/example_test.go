package power_test

import (
	"context"
	"fmt"
	"log"

	"github.com/smsagent/smsagent/power"
)

// silent stands in for the AT port of a modem that has hung.
type silent struct{}

func (silent) Answers(context.Context) bool { return false }
func (silent) ShutDown(context.Context)     {}

func Example() {
	// On a Raspberry Pi, start from a preset instead: power.Boards()["waveshare-sim7600"].
	control, err := power.Open(power.Config{
		Driver: power.Command, OnCommand: []string{"true"}, OffCommand: []string{"true"},
		Timing: power.Timing{StayOff: 1},
	})
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	state, _ := control.State(ctx, silent{})
	fmt.Println(state, control.Cycle(ctx, silent{}), control.Close())
	// Output: unknown <nil> <nil>
}
