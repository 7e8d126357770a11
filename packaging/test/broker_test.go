//go:build e2e

package test

import (
	"fmt"
	"net"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/smsagent/smsagent/modem/modemtest"
)

const (
	ann = "+447700900123"
	// The password has all that a shell, UCI or TOML could get wrong.
	username, password = "pumphouse", `it's "$(a)" \n #ü`
)

var portsTried atomic.Int32

// freePort stays below the range that the kernel hands out, so that no outgoing
// connection takes the port first.
func freePort(t *testing.T) int {
	for port := 0; port < 24999; {
		port = 24000 + int(portsTried.Add(1))
		if listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", fmt.Sprint("127.0.0.1:", port)); err == nil {
			must(t, listener.Close())
			return port
		}
	}
	t.Fatal("no port is free")
	return 0
}

// broker is a Mosquitto that wants the password, and a client that watches it.
type broker struct {
	owner   *testing.T // outlives the subtests that restart it
	port    int
	config  string
	process *process
	client  mqtt.Client

	mu   sync.Mutex
	seen []mqtt.Message
}

func startBroker(t *testing.T) *broker {
	me, err := user.Current()
	must(t, err)
	dir := t.TempDir()
	b := &broker{owner: t, port: freePort(t), config: filepath.Join(dir, "mosquitto.conf")}
	run(t, "mosquitto_passwd", "-c", "-b", dir+"/passwords", username, password)
	must(t, os.WriteFile(b.config, fmt.Appendf(nil,
		"user %s\nlistener %d 127.0.0.1\npassword_file %[3]s/passwords\npersistence true\npersistence_location %[3]s/\n",
		me.Username, b.port, dir), 0o600))
	b.start(t)
	return b
}

func (b *broker) url() string { return fmt.Sprint("tcp://127.0.0.1:", b.port) }

func (b *broker) start(t *testing.T) {
	b.process = start(b.owner, "mosquitto", "-c", b.config)
	b.process.awaitOutput(t, " running")
	// The session is persistent, so that nothing is missed around a restart.
	client := mqtt.NewClient(mqtt.NewClientOptions().AddBroker(b.url()).SetUsername(username).SetPassword(password).
		SetClientID("watcher").SetCleanSession(false).SetAutoReconnect(false).
		SetDefaultPublishHandler(func(_ mqtt.Client, message mqtt.Message) {
			b.mu.Lock()
			defer b.mu.Unlock()
			b.seen = append(b.seen, message)
		}))
	b.client = client
	finish(t, client.Connect())
	finish(t, client.Subscribe("#", 1, nil))
	b.owner.Cleanup(func() { client.Disconnect(0) })
}

func finish(t *testing.T, token mqtt.Token) {
	t.Helper()
	if !token.WaitTimeout(time.Minute) {
		t.Fatal("the broker does not answer")
	}
	must(t, token.Error())
}

// matching returns the payloads on a topic that hold all the fragments.
func (b *broker) matching(topic string, fragments ...string) (payloads []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, message := range b.seen {
		payload := string(message.Payload())
		if message.Topic() == topic && !slices.ContainsFunc(fragments, func(f string) bool { return !strings.Contains(payload, f) }) {
			payloads = append(payloads, payload)
		}
	}
	return payloads
}

func (b *broker) await(t *testing.T, topic string, fragments ...string) {
	t.Helper()
	eventually(t, fmt.Sprint(topic, fragments), func() bool { return len(b.matching(topic, fragments...)) > 0 })
}

// request asks for a message to Ann. Its text is also its id.
func (b *broker) request(t *testing.T, prefix, text string) {
	t.Helper()
	finish(t, b.client.Publish(prefix+"/send", 1, false, fmt.Sprintf(`{"id":%q,"to":%q,"text":%[1]q,"report":true}`, text, ann)))
}

func field(name, value string) string { return fmt.Sprintf("%q:%q", name, value) }

// roundTrip sends a text each way through a running agent.
func (b *broker) roundTrip(t *testing.T, prefix string, modem *modemtest.Modem, text string) {
	t.Helper()
	b.await(t, prefix+"/state", field("modem", "ready"))
	long := strings.Repeat(text+" 😀 ", 8) // several parts of UCS-2
	must(t, modem.Deliver(ann, long))
	b.await(t, prefix+"/received", field("from", ann), field("text", long))
	b.request(t, prefix, text)
	b.await(t, prefix+"/result", field("id", text), field("status", "delivered"))
	if n := timesSent(modem, text); n != 1 {
		t.Errorf("%q reached the centre %d times", text, n)
	}
}

func timesSent(modem *modemtest.Modem, text string) int {
	return len(slices.DeleteFunc(modem.Sent(), func(part modemtest.Sent) bool { return part.Text() != text }))
}

func newModem(t *testing.T, options modemtest.Options) *modemtest.Modem {
	modem := modemtest.New(options)
	t.Cleanup(modem.Close)
	return modem
}
