package modem_test

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"log"

	"github.com/smsagent/smsagent/modem"
	"github.com/smsagent/smsagent/modem/modemtest"
	"github.com/smsagent/smsagent/pdu"
)

func Example() {
	device := modemtest.New(modemtest.Options{})
	port := device.Dial() // or: modem.OpenSerial("/dev/serial0", 115200)

	arrivals := make(chan modem.Slot, 50)
	m := modem.New(port, modem.Config{Notify: func(n modem.Notice) {
		if n.Kind == modem.Stored {
			arrivals <- n.Slot
		}
	}})
	ctx := context.Background()
	if _, err := m.Init(ctx); err != nil {
		log.Fatal(err)
	}
	if err := device.Deliver("+447700900123", "Is the pump running?"); err != nil {
		log.Fatal(err)
	}

	// The slot is freed only if this function returns nil.
	var question *pdu.Deliver
	if _, err := m.Fetch(ctx, <-arrivals, func(_ modem.Slot, line string) error {
		b, hexErr := hex.DecodeString(line)
		message, err := pdu.Decode(b)
		question, _ = message.(*pdu.Deliver)
		return errors.Join(hexErr, err)
	}); err != nil {
		log.Fatal(err)
	}
	fmt.Println(question.From, question.Text())

	parts, _ := pdu.SplitText("Yes", pdu.Options{})
	reference, err := m.Send(ctx, &pdu.Submit{To: question.From, UserData: parts[0]}, nil)
	fmt.Println(reference, err, m.Close())
	device.Close()
	// Output:
	// +447700900123 Is the pump running?
	// 1 <nil> <nil>
}
