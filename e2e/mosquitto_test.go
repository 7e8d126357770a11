//go:build e2e

package e2e

import (
	"fmt"
	"net"
	"os/user"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/smsagent/smsagent/internal/manual"
)

var portsTried atomic.Int32

// freePort stays below the range that the kernel hands out, so that no outgoing
// connection takes the port before Mosquitto does.
func freePort(t *testing.T) int {
	for {
		port := 21000 + int(portsTried.Add(1))
		if listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", fmt.Sprint("127.0.0.1:", port)); err == nil {
			must(t, listener.Close())
			return port
		}
	}
}

// mosquitto is a broker with an open listener, and a client that watches it.
type mosquitto struct {
	*testing.T
	url, config string
	process     *process
	client      mqtt.Client

	mu    sync.Mutex
	seen  []string // "topic payload"
	times []time.Time
}

// newMosquitto does not start it. listeners are added to its configuration.
func newMosquitto(t *testing.T, listeners string) *mosquitto {
	me, err := user.Current()
	must(t, err)
	port := freePort(t)
	return &mosquitto{T: t, url: fmt.Sprint("tcp://127.0.0.1:", port), config: manual.File(t, fmt.Sprintf(
		"per_listener_settings true\nuser %s\nset_tcp_nodelay true\npersistence true\npersistence_location %s/\nlistener %d 127.0.0.1\nallow_anonymous true\n%s",
		me.Username, t.TempDir(), port, listeners))}
}

func (m *mosquitto) start() *mosquitto {
	m.process = start(m.T, "mosquitto", "-c", m.config)
	m.process.awaitOutput(" running")
	// The session is persistent, so that nothing is missed around a restart.
	client := mqtt.NewClient(mqtt.NewClientOptions().AddBroker(m.url).SetClientID("watcher").SetCleanSession(false).SetAutoReconnect(false).
		SetDefaultPublishHandler(func(_ mqtt.Client, message mqtt.Message) {
			m.mu.Lock()
			defer m.mu.Unlock()
			m.seen = append(m.seen, message.Topic()+" "+string(message.Payload()))
			m.times = append(m.times, time.Now())
		}))
	m.client = client
	m.done(client.Connect())
	m.done(client.Subscribe("smsagent/#", 1, nil))
	m.Cleanup(func() { client.Disconnect(0) })
	return m
}

func (m *mosquitto) done(token mqtt.Token) {
	m.Helper()
	if !token.WaitTimeout(time.Minute) {
		m.Fatal("the broker does not answer")
	}
	must(m.T, token.Error())
}

func (m *mosquitto) publish(topic, payload string) {
	m.Helper()
	m.done(m.client.Publish("smsagent/"+topic, 1, false, payload))
}

// matching returns the payloads on a topic that hold all the fragments.
func (m *mosquitto) matching(topic string, fragments ...string) (payloads []string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, line := range m.seen {
		payload, ok := strings.CutPrefix(line, "smsagent/"+topic+" ")
		if ok && !slices.ContainsFunc(fragments, func(f string) bool { return !strings.Contains(payload, f) }) {
			payloads = append(payloads, payload)
		}
	}
	return payloads
}

func (m *mosquitto) await(topic string, fragments ...string) {
	m.Helper()
	eventually(m.T, fmt.Sprint(topic, fragments), func() bool { return len(m.matching(topic, fragments...)) > 0 })
}

// roundTrip sends a message each way through a running agent.
func (m *mosquitto) roundTrip(b *box, text string) {
	m.Helper()
	m.await("state", `"modem":"ready"`)
	must(m.T, b.modem.Deliver(ann, text))
	m.await("received", `"from":"`+ann+`"`, `"text":"`+text+`"`)
	id := fmt.Sprintf(`"id":"%d"`, len(b.modem.Sent()))
	m.publish("send", fmt.Sprintf(`{%s,"to":%q,"text":%q,"report":true}`, id, ann, text))
	m.await("result", id, `"status":"delivered"`)
}
