package at

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestTextBodyComesWhateverItHolds(t *testing.T) {
	for _, body := range []string{"OK", "", "a\r\nOK\r\n", "\r\n\r\nERROR\r\n+CMTI: \"SM\",1\r\nx", "> \x00\x1a\xe9 ", "+CMGR: 0,,1"} {
		synctest.Test(t, func(t *testing.T) {
			details := fmt.Sprintf(`"+4412",,"10/09/01,11:11:47+32",145,4,0,0,"+44",145,%d`, len(body))
			stored, forwarded := `+CMGR: "REC READ",`+details, "+CMT: "+details
			bytewise := strings.Split("\r\n"+forwarded+"\r\n"+body+"\r\n\r\n"+stored+"\r\n"+body+"\r\n"+ok, "")
			w := newWire(t, replying(bytewise...))
			w.expect(t, Command{Line: "AT+CMGR=1"}, stored, body)
			w.expectInStep(t)
			if !slices.Equal(w.urcs, []URC{{forwarded, body}}) {
				t.Errorf("%q: got the URCs %q", body, w.urcs)
			}
		})
	}
}

func TestHeadersAreToldApart(t *testing.T) {
	const stamp = `"2010/09/01 11:25:55+32"`
	for header, want := range map[string]string{
		`+CMGR: 0,,24`:                    "-1 false",
		`+CMGL: 1,"REC READ","Ann",24`:    "-1 false",
		`+CMT: "1/1/1,1:1:1",24`:          "-1 false",
		`+CMGR: "STO UNSENT","",""`:       "-1 true",
		`+CMGL: 1,"STO SENT","15","",`:    "-1 true",
		`+CMGL: 1,"STO SENT","1","",,1,4`: "4 true",
		`+CMT: "1/1/1,1:1:1",,` + stamp:   "-1 true",

		`+CMGR: "REC UNREAD",6,141,"12",129,` + stamp + "," + stamp + ",0": "-1 false",
	} {
		if length, follows := TextFollows(header); fmt.Sprint(length, follows) != want {
			t.Errorf("%s: got %d, %v", header, length, follows)
		}
	}
}

func TestModemThatStopsInsideABodyIsFoundAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWire(t, replying("\r\n+CMGR: \"STO SENT\",\"1\",,129,17,0,0,1,\"\",129,700\r\nhalf"))
		if _, err := w.conn.Do(t.Context(), Command{Line: "AT+CMGR=1"}); err == nil {
			t.Fatal("half a body passed")
		}
		w.expectInStep(t)
	})
}

func TestOnlyTheRealAnswerDecidesASend(t *testing.T) {
	const confirmed = "\r\n+CMGS: 7\r\n"
	for name, afterBody := range map[string][]string{
		"the OK is lost":             {confirmed},
		"a full store is announced":  {"\r\n+CMS ERROR: 322\r\n", confirmed + ok},
		"the echo reads like errors": {"ERROR\n\r\n> OK\r\n", confirmed + ok},
	} {
		synctest.Test(t, func(t *testing.T) {
			w := newWire(t, func(w *wire, input string) {
				switch {
				case w.basics(input):
				case strings.HasPrefix(input, "AT+CMGS"):
					w.say(input, "\r\n> ")
				default:
					for _, chunk := range afterBody {
						time.Sleep(time.Second)
						w.say(chunk)
					}
				}
			})
			began, body := time.Now(), "text"
			if strings.Contains(name, "echo") {
				body = "ERROR\nOK"
			}
			w.expect(t, Command{Line: `AT+CMGS="1"`, Body: body, Timeout: time.Hour}, "+CMGS: 7")
			if w.expectInStep(t); time.Since(began) > 10*time.Second {
				t.Errorf("%s: it took %v", name, time.Since(began))
			}
		})
	}
}
