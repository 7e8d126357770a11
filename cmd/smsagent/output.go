package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"unicode"
)

// tame escapes whatever could drive a terminal or reorder its text, but for line
// feeds. The escapes are those of JSON, so that it stays JSON.
func tame(s string) string {
	var tamed strings.Builder
	for _, r := range s {
		if r != '\n' && unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			fmt.Fprintf(&tamed, `\u%04x`, r)
		} else {
			tamed.WriteRune(r)
		}
	}
	return tamed.String()
}

// say prints one line, whatever the arguments hold.
func say(format string, args ...any) {
	fmt.Println(tame(strings.ReplaceAll(fmt.Sprintf(format, args...), "\n", `\n`)))
}

func marshal[T any](value T) ([]byte, error) {
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return []byte(tame(b.String())), err
}

func sayJSON[T any](value T) error {
	line, err := marshal(value)
	if err == nil {
		_, err = os.Stdout.Write(line)
	}
	return err
}

// sayList prints items as one JSON list, or a line each.
func sayList[T any](items []T, asJSON bool, line func(T)) error {
	if asJSON {
		return sayJSON(append([]T{}, items...))
	}
	for _, item := range items {
		line(item)
	}
	return nil
}
