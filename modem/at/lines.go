package at

import "bytes"

// maxLine is far more than the 352 hex digits of the longest PDU.
const maxLine = 4096

const prompt = ">"

// lineSplitter turns bytes into lines. It drops what is not printable ASCII,
// which is how noise on a serial line mostly looks, and lines over maxLine.
type lineSplitter struct {
	line     []byte
	overlong bool
}

// feed returns a line once b completes one. The prompt has no line end and
// comes out as a line of its own.
func (s *lineSplitter) feed(b byte) (line string, complete bool) {
	switch {
	case b == '\r' || b == '\n':
		if !s.overlong {
			line = string(bytes.TrimRight(s.line, " "))
		}
		s.line, s.overlong = s.line[:0], false
	case b < ' ' || b > '~', b == ' ' && len(s.line) == 0:
	case b == prompt[0] && len(s.line) == 0:
		line = prompt
	case len(s.line) == maxLine:
		s.overlong = true
	default:
		s.line = append(s.line, b)
	}
	return line, line != ""
}
