package at

import "strings"

// maxReplyLines bounds a reply. Listing the largest store, of 300, takes 600.
const maxReplyLines = 2048

// result is a prompt, or a final result code with the lines before it.
type result struct {
	prompt bool
	lines  []string
	err    error
}

// exchange is a command that awaits its reply.
type exchange struct {
	Command
	prefix   string
	results  chan result
	lines    []string
	prompted bool
}

func (x *exchange) report(r result) {
	select {
	case x.results <- r:
	default: // only a modem that babbles result codes fills the channel
	}
}

// isEcho also knows a body that is echoed without its Ctrl-Z.
func (x *exchange) isEcho(line string) bool { return line == x.Line || line == x.Body }

// parser sorts lines into the current command's reply and URCs. It does no I/O.
type parser struct {
	current *exchange
	header  string // a URC whose PDU is still to come
	stale   bool   // inside the reply to a command that was given up
}

func (p *parser) begin(command Command) *exchange {
	p.current = &exchange{Command: command, prefix: command.prefix(), results: make(chan result, 32)}
	return p.current
}

func (p *parser) inSecret() bool { return p.current != nil && isSecret(p.current.Line) }

// take sorts one line, and returns the URCs that it completes.
func (p *parser) take(line string) []URC {
	x := p.current
	final, err := parseFinal(line)
	switch {
	case final && p.stale:
		p.stale = false
	case final && x != nil:
		x.report(result{lines: x.lines, err: err})
		x.lines = nil
	case line == prompt && x != nil && x.Body != "" && !x.prompted:
		x.prompted, p.stale = true, false
		x.report(result{prompt: true})
	case final, line == prompt, x != nil && x.isEcho(line):
	case p.header != "" && looksLikePDU(line):
		urc := URC{Line: p.header, PDU: line}
		p.header = ""
		return []URC{urc}
	case x != nil && x.prefix != "" && strings.HasPrefix(line, x.prefix):
		p.stale = false
		p.collect(line)
		return p.giveUpOnPDU()
	case isReplyOnly(line):
		p.stale = true
		return p.giveUpOnPDU()
	case announcesPDU(line):
		urcs := p.giveUpOnPDU()
		p.header = line
		return urcs
	case isURC(line):
		return []URC{{Line: line}}
	case x != nil && !p.stale:
		p.collect(line)
	}
	return nil
}

func (p *parser) collect(line string) {
	if x := p.current; len(x.lines) < maxReplyLines {
		x.lines = append(x.lines, line)
	}
}

// giveUpOnPDU ends the wait for a PDU once another line that may have one comes.
func (p *parser) giveUpOnPDU() []URC {
	if p.header == "" {
		return nil
	}
	urc := URC{Line: p.header}
	p.header = ""
	return []URC{urc}
}

// isReplyOnly knows the replies of the slow commands, which come late most often.
func isReplyOnly(line string) bool { return hasAnyPrefix(line, "+CMGS:", "+CMGR:", "+CMGL:") }

// looksLikePDU tolerates a few damaged digits, so that they can be reported.
func looksLikePDU(line string) bool {
	digits := 0
	for _, c := range line {
		if strings.ContainsRune("0123456789ABCDEFabcdef", c) {
			digits++
		}
	}
	return digits >= 2 && digits*4 >= len(line)*3
}

func hasAnyPrefix(line string, prefixes ...string) bool {
	for _, prefix := range prefixes {
		if strings.HasPrefix(line, prefix) {
			return true
		}
	}
	return false
}
