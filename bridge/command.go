package bridge

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
)

// The names of the commands.
const (
	CommandRestartModem = "restart_modem"
)

// Command is a message on "command/<name>".
type Command struct {
	Name, ID string
}

// Command reads a delivery, and reports false if it is on another topic. A payload
// that is no JSON object, such as a button's "PRESS", counts as an empty one.
func (d Delivery) Command() (c Command, isCommand bool, err error) {
	if c.Name, isCommand = strings.CutPrefix(string(d.Topic), string(TopicCommand)+"/"); !isCommand || d.Outside {
		return c, false, nil
	}
	payload := bytes.TrimSpace(bytes.TrimPrefix(d.Payload, []byte("\uFEFF")))
	var members []member
	if len(payload) > maxRequestBytes {
		err = fmt.Errorf("the command is over the limit of %d bytes", maxRequestBytes)
	} else if bytes.HasPrefix(payload, []byte("{")) {
		members, err = readObject(payload)
	}
	for _, m := range members {
		if canonicalKey(m.key) == "id" && string(m.value) != "null" && err == nil {
			if c.ID, err = readID(m.value); err != nil {
				err = fmt.Errorf("%q %w", m.key, err)
			}
		}
	}
	switch {
	case d.Retained:
		err = errors.New("the command is retained, so it would run again at every reconnect; clear it, and publish without the retain flag")
	case c.Name != CommandRestartModem:
		err = fmt.Errorf("there is no command %.40q, only %s", c.Name, CommandRestartModem)
	}
	return c, true, err
}

// Done is the status of a command that was carried out. The others are Failed and Rejected.
const Done Status = "done"

// Response is the outcome of a [Command].
type Response struct {
	Command string `json:"-"`
	ID      string `json:"id,omitempty"`
	Status  Status `json:"status"`
	At      Time   `json:"at"`
	Error   string `json:"error,omitempty"`
}

// Publication returns the response as it is published.
func (r Response) Publication() Publication {
	return publication(TopicResponse+"/"+Topic(r.Command), r)
}
