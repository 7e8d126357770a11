package config

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/smsagent/smsagent/internal/phone"
	"github.com/smsagent/smsagent/modem"
	"github.com/smsagent/smsagent/pdu"
)

const contactsSection = "contacts"

// setter checks a value and stores it.
type setter func(value) error

// settings is the table of keys. Besides these, each key of [contacts] is a name.
func (l *loader) settings() map[string]setter {
	settings := map[string]setter{
		"modem.device":          text(&l.Modem.Device, notEmpty),
		"modem.baud":            l.setBaud,
		"modem.mode":            choice(&l.Modem.Mode, map[string]modem.Mode{"auto": modem.AutoMode, "pdu": modem.PDUMode, "text": modem.TextMode}),
		"modem.family":          choice(&l.Modem.Family, families()),
		"modem.service_centre":  l.setServiceCentre,
		"modem.init_commands":   texts(&l.Modem.InitCommands, checkCommand),
		"modem.pin":             text(&l.Modem.PIN, checkPIN),
		"modem.pin_file":        text(&l.pinFile),
		"modem.command_timeout": duration(&l.Modem.CommandTimeout, 10*time.Millisecond, time.Hour),
		"modem.send_timeout":    duration(&l.Modem.SendTimeout, 10*time.Millisecond, time.Hour),
		"modem.boot_timeout":    duration(&l.Modem.BootTimeout, 10*time.Millisecond, time.Hour),

		"watchdog.interval":        duration(&l.Watchdog.Interval, 10*time.Millisecond, 24*time.Hour),
		"watchdog.network_timeout": duration(&l.Watchdog.NetworkTimeout, 0, 30*24*time.Hour),

		"mqtt.broker":        l.setBroker,
		"mqtt.prefix":        text(&l.MQTT.Prefix, notEmpty, checkPrefix),
		"mqtt.client_id":     text(&l.MQTT.ClientID),
		"mqtt.username":      text(&l.MQTT.Username),
		"mqtt.password":      text(&l.MQTT.Password),
		"mqtt.password_file": text(&l.passwordFile),
		"mqtt.ca_file":       text(&l.caFile),
		"mqtt.cert_file":     text(&l.certFile),
		"mqtt.key_file":      text(&l.keyFile),
		"mqtt.keepalive":     duration(&l.MQTT.KeepAlive, 2*time.Second, time.Hour),
		"mqtt.compat":        reserved(""),

		"spool.dir":          text(&l.Spool.Dir, notEmpty),
		"spool.max_queued":   integer(&l.Spool.MaxQueued, 1, 10_000_000),
		"spool.max_archived": integer(&l.Spool.MaxArchived, 1, 100_000),

		"inbox.multipart_timeout": duration(&l.Inbox.MultipartTimeout, 10*time.Millisecond, 30*24*time.Hour),

		"outbox.max_per_hour": integer(&l.Outbox.MaxPerHour, 0, 1_000_000),
		"outbox.max_parts":    integer(&l.Outbox.MaxParts, 1, 255),
		"outbox.on_unknown":   choice(&l.Outbox.ResendUnknown, map[string]bool{"report": false, "resend": true}),
		"outbox.retry_for":    duration(&l.Outbox.RetryFor, 0, 365*24*time.Hour),
		"outbox.language": choice(&l.Outbox.Language, map[string]pdu.Language{
			"none": pdu.NoLanguage, "turkish": pdu.Turkish, "spanish": pdu.Spanish, "portuguese": pdu.Portuguese,
		}),

		"log.level": choice(&l.Log.Level, map[string]slog.Level{
			"debug": slog.LevelDebug, "info": slog.LevelInfo, "warn": slog.LevelWarn, "error": slog.LevelError,
		}),
		"log.trace":      boolean(&l.Log.Trace),
		"log.trace_file": text(&l.Log.TraceFile),

		"homeassistant.enabled": reserved("false"),
	}
	maps.Copy(settings, l.powerSettings())
	return settings
}

func (l *loader) setterFor(key string) (setter, error) {
	if name, ok := strings.CutPrefix(key, contactsSection+"."); ok {
		return func(v value) error { return l.setContact(name, v) }, nil
	}
	settings := l.settings()
	if set, ok := settings[key]; ok {
		return set, nil
	}
	if meant := closest(key, slices.Sorted(maps.Keys(settings))); meant != "" {
		return nil, fmt.Errorf("unknown key; did you mean %s?", meant)
	}
	return nil, errors.New("unknown key")
}

func (l *loader) setContact(name string, v value) error {
	if _, err := phone.Parse(name); err == nil || name == "" || strings.ContainsAny(name, "/+#") {
		return errors.New(`a contact's name cannot be a number, or hold "/", "+" or "#"`)
	}
	items := v.items()
	if len(items) == 0 {
		return errors.New("has no number")
	}
	l.Contacts[name] = nil
	for _, item := range items {
		written, err := item.asText()
		if err != nil {
			return err
		}
		number, err := phone.Parse(written)
		if err != nil {
			return err
		}
		l.Contacts[name] = append(l.Contacts[name], number)
	}
	return nil
}

func notEmpty(s string) error {
	if s == "" {
		return errors.New("cannot be empty")
	}
	return nil
}

func checkPrefix(prefix string) error {
	if strings.ContainsAny(prefix, "+#") || strings.ContainsFunc(prefix, unicode.IsControl) || strings.HasPrefix(prefix, "$") ||
		strings.HasSuffix(prefix, "/") || strings.TrimSpace(prefix) != prefix {
		return fmt.Errorf(`%q cannot hold "+", "#" or control characters, start with "$", end with "/", or have spaces around it`, prefix)
	}
	return nil
}
