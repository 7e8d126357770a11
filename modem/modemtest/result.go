package modemtest

import (
	"fmt"
	"strconv"
)

// result is a command's information lines and its failure, if it failed.
type result struct {
	lines   []string
	failure *failure
	silent  bool   // not even OK is said
	then    func() // runs after the answer
}

type failure struct {
	kind  string
	code  int
	words string
}

var (
	ok         = result{}
	plainError = result{failure: &failure{}}

	notAllowed    = fails("+CME", 3, "operation not allowed")
	noSIM         = fails("+CME", 10, "SIM not inserted")
	pukRequired   = fails("+CME", 12, "SIM PUK required")
	simBusy       = fails("+CME", 14, "SIM busy")
	wrongPassword = fails("+CME", 16, "incorrect password")

	smsNotAllowed    = fails("+CMS", 302, "operation not allowed")
	smsNotSupported  = fails("+CMS", 303, "operation not supported")
	smsInvalidPDU    = fails("+CMS", 304, "invalid PDU mode parameter")
	smsInvalidText   = fails("+CMS", 305, "invalid text mode parameter")
	smsNoSIM         = fails("+CMS", 310, "SIM not inserted")
	smsPINRequired   = fails("+CMS", 311, "SIM PIN required")
	smsInvalidIndex  = fails("+CMS", 321, "invalid memory index")
	smsMemoryFull    = fails("+CMS", 322, "memory full")
	smsNoCentre      = fails("+CMS", 330, "SMSC address unknown")
	smsNoNetwork     = fails("+CMS", 331, "no network service")
	smsNoAckExpected = fails("+CMS", 340, "no +CNMA acknowledgement expected")
	smsSIMBusy       = fails("+CMS", 314, "SIM busy")
	smsNotReady      = fails("+CMS", 3517, "SM not ready")
)

func fails(kind string, code int, words string) result {
	return result{failure: &failure{kind, code, words}}
}

func answer(format string, args ...any) result {
	return result{lines: []string{fmt.Sprintf(format, args...)}}
}

// format returns the final result code in the style that AT+CMEE chose.
func (f *failure) format(style int) string {
	switch {
	case f == nil:
		return "OK"
	case f.kind == "", f.kind == "+CME" && style == 0:
		return "ERROR"
	}
	return f.kind + " ERROR: " + f.detail(style)
}

func (f *failure) detail(style int) string {
	if style == 2 {
		return f.words
	}
	return strconv.Itoa(f.code)
}
