package config

import (
	"errors"
	"fmt"
	"strings"
)

func (l *loader) resolveSecrets() {
	if l.readSecret("modem.pin", &l.Modem.PIN, l.pinFile) {
		l.Modem.PIN = strings.TrimSpace(l.Modem.PIN)
		if err := checkPIN(l.Modem.PIN); err != nil {
			l.fail("modem.pin_file", err)
		}
	}
	passwordKey := "mqtt.password"
	if l.readSecret(passwordKey, &l.MQTT.Password, l.passwordFile) {
		passwordKey = "mqtt.password_file"
	}

	if l.brokerUser != nil && l.origins["mqtt.broker"].rank >= l.origins["mqtt.username"].rank {
		l.MQTT.Username = l.brokerUser.Username()
		if password, ok := l.brokerUser.Password(); ok {
			l.MQTT.Password, passwordKey = password, "mqtt.broker"
		}
	}
	if l.MQTT.Password != "" && l.MQTT.Username == "" { // MQTT 3.1.1 §3.1.2.9
		l.fail(passwordKey, errors.New("a password needs mqtt.username too"))
	}
}

// readSecret takes a secret from the file that "<key>_file" names, unless a
// stronger source gave it directly. It reports whether it did.
func (l *loader) readSecret(key string, secret *string, file string) bool {
	fileKey := key + "_file"
	direct, indirect := l.origins[key].rank, l.origins[fileKey].rank
	if file == "" || *secret != "" && direct > indirect {
		return false
	}
	content, err := readText(file)
	line := strings.TrimRight(string(content), "\r\n")
	switch {
	case *secret != "" && direct == indirect:
		err = fmt.Errorf("cannot be set together with %s", key)
	case err == nil && (line == "" || strings.Contains(line, "\n")):
		err = fmt.Errorf("%s must hold exactly one line", file)
	}
	if err != nil {
		l.fail(fileKey, err)
		return false
	}
	*secret = line
	return true
}
