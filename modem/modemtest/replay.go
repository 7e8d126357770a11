package modemtest

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// Replay plays the modem's side of a trace, as "smsagent --trace-file" writes one:
//
//	# a comment
//	0.012 > AT+CSQ
//	0.020 < +CSQ: 21,0
//	0.020 < OK
//
// The seconds are optional, and the text has Go's escapes. Each command gets the
// lines that followed its first unplayed occurrence, or else its last. So a trace
// stays of use when the host changes the order of its commands. One that the trace
// lacks gets ERROR.
type Replay struct {
	io.ReadWriteCloser // the host's end

	mu        sync.Mutex
	exchanges []*exchange
	strays    []string
}

type exchange struct {
	sent, reply string
	played      bool
}

var traceLine = regexp.MustCompile(`^ *(?:[\d.]+ )?([<>])(?: (.*))?$`)

// NewReplay starts playing. Close it after use.
func NewReplay(trace string) (*Replay, error) {
	r := &Replay{exchanges: []*exchange{{played: true}}} // what came before any command
	for n, line := range strings.Split(strings.ReplaceAll(trace, "\r\n", "\n"), "\n") {
		if strings.HasPrefix(line, "#") || strings.TrimSpace(line) == "" {
			continue
		}
		parts := traceLine.FindStringSubmatch(line)
		if parts == nil {
			return nil, fmt.Errorf(`line %d of the trace has neither "<" nor ">"`, n+1)
		}
		text, err := strconv.Unquote(`"` + strings.ReplaceAll(parts[2], `"`, `\"`) + `"`)
		switch last := r.exchanges[len(r.exchanges)-1]; {
		case err != nil:
			return nil, fmt.Errorf("line %d of the trace has a bad escape", n+1)
		case parts[1] == ">":
			r.exchanges = append(r.exchanges, &exchange{sent: text})
		case text == ">" && (strings.HasPrefix(last.sent, "AT+CMGS") || strings.HasPrefix(last.sent, "AT+CMGW")):
			last.reply += "> "
		default:
			last.reply += text + "\r\n"
		}
	}
	host, device := net.Pipe()
	r.ReadWriteCloser = host
	go r.play(device)
	return r, nil
}

func (r *Replay) play(device net.Conn) {
	replies := make(chan string, 64)
	defer close(replies)
	go func() {
		for reply := range replies {
			_, _ = io.WriteString(device, reply) // the host has hung up, which reading finds too
		}
	}()
	replies <- r.exchanges[0].reply
	var typed []byte
	for input := bufio.NewReader(device); ; {
		b, err := input.ReadByte()
		if err != nil {
			return
		}
		if typed = append(typed, b); b == '\r' || b == ctrlZ {
			replies <- r.answer(strings.TrimSuffix(string(typed), "\r"))
		}
		if b == '\r' || b == ctrlZ || b == escape {
			typed = typed[:0]
		}
	}
}

func (r *Replay) answer(sent string) string {
	r.mu.Lock()
	defer r.mu.Unlock()
	if sent == "AT" { // the first probes of a trace often went unanswered
		return "\r\nOK\r\n"
	}
	var found *exchange
	for _, x := range r.exchanges[1:] {
		if x.sent == sent && (found == nil || found.played) {
			found = x
		}
	}
	if found == nil {
		r.strays = append(r.strays, sent)
		return "\r\nERROR\r\n"
	}
	found.played = true
	return "\r\n" + found.reply
}

// Differences returns the commands that the trace lacks, and those of the trace that have not come.
func (r *Replay) Differences() (strays, unplayed []string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, x := range r.exchanges {
		if !x.played {
			unplayed = append(unplayed, x.sent)
		}
	}
	return slices.Clone(r.strays), unplayed
}
