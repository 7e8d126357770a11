package at

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
)

const (
	deliverPDU = "0891683108200105F0040D91685120012194F600F10180817144302304F4F29C0E"
	reportPDU  = "0891683108200105F006930D91683197453038F4019010314291230190103142912300"
	ok         = "\r\nOK\r\n"
)

// wire is the modem's end of a Conn. It plays exact bytes, which no well-behaved
// simulator would, and answers resynchronisation itself.
type wire struct {
	net.Conn
	conn   *Conn
	answer func(w *wire, input string)

	mu     sync.Mutex
	urcs   []URC
	traced []string
	heard  []string
}

func newWire(t *testing.T, answer func(w *wire, input string)) *wire {
	host, device := net.Pipe()
	w := &wire{Conn: device, answer: answer}
	w.conn = New(host, Options{
		OnURC: func(u URC) { w.record(func() { w.urcs = append(w.urcs, u) }) },
		Trace: func(_ bool, line string) { w.record(func() { w.traced = append(w.traced, line) }) },
	})
	inputs := make(chan string, 100)
	go w.listen(inputs)
	go func() {
		for input := range inputs {
			answer(w, input)
		}
	}()
	t.Cleanup(func() { _ = w.conn.Close() })
	return w
}

func (w *wire) record(change func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	change()
}

func (w *wire) listen(inputs chan<- string) {
	defer close(inputs)
	var input string
	for r := bufio.NewReader(w); ; {
		b, err := r.ReadByte()
		if err != nil {
			return
		}
		if input += string(b); b == '\r' || b == ctrlZ[0] || b == escape[0] {
			w.record(func() { w.heard = append(w.heard, input) })
			inputs <- input
			input = ""
		}
	}
}

func (w *wire) say(chunks ...string) {
	for _, chunk := range chunks {
		_, _ = io.WriteString(w, chunk)
	}
}

// basics answers the commands of resynchronisation, and reports whether input was one.
func (w *wire) basics(input string) bool {
	reply, known := map[string]string{
		escape: "", "AT\r": ok, "AT+CMGF?\r": "\r\n+CMGF: 0\r\n" + ok, "AT+CSCS?\r": "\r\n+CSCS: \"GSM\"\r\n" + ok,
		"AT+CSQ\r": "\r\n+CSQ: 20,0\r\n" + ok,
	}[input]
	w.say(reply)
	return known
}

func replying(chunks ...string) func(*wire, string) {
	return func(w *wire, input string) {
		if !w.basics(input) {
			w.say(chunks...)
		}
	}
}

func (w *wire) expect(t *testing.T, command Command, want ...string) {
	t.Helper()
	if got, err := w.conn.Do(t.Context(), command); err != nil || !slices.Equal(got, want) {
		t.Fatalf("%s: got %q, %v; want %q", command.Line, got, err, want)
	}
}

func (w *wire) expectInStep(t *testing.T) {
	t.Helper()
	w.expect(t, Command{Line: "AT+CSQ"}, "+CSQ: 20,0")
	w.expect(t, Command{Line: "AT"})
}

func (w *wire) expectURCs(t *testing.T, want ...URC) {
	t.Helper()
	synctest.Wait()
	if diff := cmp.Diff(want, w.urcs); diff != "" {
		t.Fatalf("URCs (-want +got):\n%s", diff)
	}
}

func TestReplySplitAtAnyByte(t *testing.T) {
	const reply = "AT+CMGR=1\r\r\n+CDS: 26\r\n" + reportPDU + "\r\n\r\n+CMGR: 0,,24\r\n" + deliverPDU + "\r\n" + ok
	for cut := range len(reply) {
		synctest.Test(t, func(t *testing.T) {
			w := newWire(t, replying(reply[:cut], reply[cut:]))
			w.expect(t, Command{Line: "AT+CMGR=1"}, "+CMGR: 0,,24", deliverPDU)
			w.expectURCs(t, URC{"+CDS: 26", reportPDU})
		})
	}
}

func TestURCBetweenAnyTwoLinesOfAReply(t *testing.T) {
	lines := []string{"+CMGL: 1,0,,24", deliverPDU, "+CMGL: 2,1,,24", deliverPDU, "OK"}
	for _, urc := range []URC{{Line: `+CMTI: "SM",3`}, {Line: "RDY"}, {Line: "^RSSI:9"}, {"+CMT: ,26", reportPDU}} {
		for i := range len(lines) + 1 {
			synctest.Test(t, func(t *testing.T) {
				mixed := slices.Insert(slices.Clone(lines), i, urc.Line, urc.Body)
				w := newWire(t, replying("\r\n"+strings.Join(mixed, "\r\n")+"\r\n"))
				w.expect(t, Command{Line: "AT+CMGL=4"}, lines[:4]...)
				w.expectURCs(t, urc)
			})
		}
	}
}

func TestURCThatLostItsPDUDoesNotTakeAnothers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWire(t, replying("\r\n+CMT: ,24\r\n\r\n+CMGR: 0,,24\r\n"+deliverPDU+ok))
		w.expect(t, Command{Line: "AT+CMGR=1"}, "+CMGR: 0,,24", deliverPDU)
		w.expectURCs(t, URC{Line: "+CMT: ,24"})
	})
}

func TestNoiseAndOverlongLinesAreDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWire(t, replying("\x00\xff\xfe+CREG: 0,1\r\n", strings.Repeat("x", 1<<20), "OK\r\n", "\r\n>\xf8\r\nO\x00K\r\n"))
		w.expect(t, Command{Line: "AT+CREG?"}, "+CREG: 0,1")
		w.expectInStep(t)
	})
}

func TestRefusals(t *testing.T) {
	for line, want := range map[string]Error{
		"ERROR":                        {Plain, NoCode, ""},
		"+CMS ERROR: 38":               {CMS, 38, "network out of order"},
		"+CMS ERROR:3517":              {CMS, 3517, ""},
		"+CME ERROR: SIM not inserted": {CME, 10, "SIM not inserted"},
		"+CMS ERROR: Network timeout":  {CMS, 332, "network timeout"},
		"+CME ERROR: out of cheese":    {CME, NoCode, "out of cheese"},
	} {
		synctest.Test(t, func(t *testing.T) {
			w := newWire(t, replying("\r\n"+line+"\r\n"))
			_, err := w.conn.Do(t.Context(), Command{Line: "AT+X"})
			if got, ok := errors.AsType[*Error](err); !ok || *got != want {
				t.Errorf("%s: got %#v", line, err)
			}
			w.expectInStep(t)
		})
	}
}

func TestLateReplyIsNotTakenForTheNext(t *testing.T) {
	for _, late := range []string{ok, "\r\nERROR\r\n", "\r\n+CSQ: 1,1\r\n" + ok, "\r\n+CMGS: 7\r\n" + ok} {
		for _, delay := range []time.Duration{5100 * time.Millisecond, 8 * time.Second, 23 * time.Second} {
			synctest.Test(t, func(t *testing.T) {
				w := newWire(t, func(w *wire, input string) {
					time.Sleep(100 * time.Millisecond)
					if !w.basics(input) {
						time.Sleep(delay)
						w.say(late)
					}
				})
				if _, err := w.conn.Do(t.Context(), Command{Line: "AT+SLOW"}); !errors.Is(err, ErrTimeout) {
					t.Fatalf("got %v, want a timeout", err)
				}
				for range 6 {
					if _, err := w.conn.Do(t.Context(), Command{Line: "AT"}); !errors.Is(err, ErrTimeout) {
						break
					}
				}
				w.expectInStep(t)
			})
		}
	}
}

func TestSendReplyThatOvertakesLaterCommandsIsDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWire(t, replying("\r\n+CMGS: 7\r\n"+ok, "\r\n+CMS ERROR: 321\r\n"))
		if _, err := w.conn.Do(t.Context(), Command{Line: "AT+CMGD=1"}); err == nil {
			t.Fatal("the send's OK was taken for the deletion's")
		}
	})
}

func TestModemThatRefusesTheFenceIsUsable(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		newWire(t, func(w *wire, input string) {
			if strings.HasSuffix(input, "?\r") {
				w.say("\r\n+CME ERROR: 10\r\n")
			} else {
				w.basics(input)
			}
		}).expectInStep(t)
	})
}

// prompting plays a modem that takes a body, with echo.
func prompting(atPrompt bool) func(*wire, string) {
	return func(w *wire, input string) {
		w.say(input)
		switch {
		case atPrompt && strings.HasSuffix(input, ctrlZ):
			atPrompt = false
			w.say("\r\n+CMGS: 7\r\n" + ok)
		case atPrompt && strings.HasSuffix(input, escape):
			atPrompt = false
			w.say(ok)
		case atPrompt, !w.basics(input):
			atPrompt = true
			w.say("\r\n+CMTI: \"SM\",1\r\n", "\r\n>", " ")
		}
	}
}

func TestBodyFollowsThePrompt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWire(t, prompting(false))
		w.expect(t, Command{Line: "AT+CMGS=24", Body: deliverPDU}, "+CMGS: 7")
		w.expectURCs(t, URC{Line: `+CMTI: "SM",1`})
	})
}

func TestNoBodyIsSentUnlessAgreed(t *testing.T) {
	for _, leftAtPrompt := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			w, veto := newWire(t, prompting(leftAtPrompt)), errors.New("disk full")
			_, err := w.conn.Do(t.Context(), Command{Line: "AT+CMGS=24", Body: deliverPDU, BeforeBody: func() error { return veto }})
			if !errors.Is(err, veto) {
				t.Fatalf("got %v, want the veto", err)
			}
			w.expectInStep(t)
			if heard := strings.Join(w.heard, ""); strings.Contains(heard, ctrlZ) || strings.Contains(heard, deliverPDU) {
				t.Errorf("the modem heard %q", heard)
			}
		})
	}
}

func TestBrokenPortEndsTheConn(t *testing.T) {
	for cause, breakPort := range map[string]func(net.Conn){
		"took no data": func(net.Conn) {},
		"the modem: ":  func(device net.Conn) { _ = device.Close() },
	} {
		synctest.Test(t, func(t *testing.T) {
			host, device := net.Pipe()
			conn := New(host, Options{})
			breakPort(device)
			if _, err := conn.Do(t.Context(), Command{Line: "AT"}); err == nil || !strings.Contains(err.Error(), cause) {
				t.Errorf("got %v, want %q", err, cause)
			}
			<-conn.Done()
			_ = conn.Close()
		})
	}
}

func TestCancellingACommandLeavesTheConnUsable(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWire(t, replying())
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := w.conn.Do(ctx, Command{Line: "AT+SLOW"}); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("got %v", err)
		}
		w.expectInStep(t)
	})
}

func TestControlCharactersAreRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWire(t, replying(ok))
		for _, command := range []Command{{Line: "AT\rAT+CMGD=1,4"}, {Line: "AT+CMGS=1", Body: "00" + ctrlZ}} {
			if _, err := w.conn.Do(t.Context(), command); err == nil || len(w.heard) > 0 {
				t.Errorf("%q: got %v, and the modem heard %q", command.Line, err, w.heard)
			}
		}
	})
}

func TestPINReachesNeitherTraceNorError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWire(t, replying("AT+CPIN=\"8642\"\r", "AT+CP\r\nIN=\"8642\"\r", "\r\n+CME ERROR: 16\r\n"))
		_, err := w.conn.Do(t.Context(), Command{Line: `AT+CPIN="8642"`})
		all := strings.Join(w.traced, "\n") + "\n" + err.Error()
		if strings.Contains(all, "8642") || !strings.Contains(all, "AT+CPIN=(masked)\n") || !strings.Contains(all, "\n+CME ERROR: 16") {
			t.Errorf("got:\n%s", all)
		}
	})
}

func TestFields(t *testing.T) {
	for line, want := range map[string][]string{
		`+X: 1, "a,b" ,,"SM"`: {"1", "a,b", "", "SM"},
		`+X:`:                 {""},
		`+X: "open,2`:         {"open,2"},
		`+Y: 1`:               nil,
	} {
		if got := Fields(line, "+X:"); !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", line, got, want)
		}
	}
}

func TestPasswordsOfDataConnectionsAreSecretToo(t *testing.T) {
	for line, want := range map[string]bool{
		`AT+CGAUTH=1,1,"user","s3cret"`: true, `at+qicsgp=1,1,"apn","user","s3cret"`: true, `AT+CSTT="apn","user","s3cret"`: true, `AT+CGDCONT=1,"IP","apn"`: false,
	} {
		if isSecret(line) != want {
			t.Errorf("%s: want %v", line, want)
		}
	}
}
