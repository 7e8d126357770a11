// Package phone reads and compares phone numbers as people write them.
package phone

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/smsagent/smsagent/pdu"
)

// Parse returns a number without its punctuation, and with "+" for a leading "00".
func Parse(written string) (string, error) {
	number := strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.White_Space, unicode.Dash, unicode.Cf) || r == '.' || r == '−' {
			return -1
		}
		return r
	}, written)
	if len(number) > len("tel:") && strings.EqualFold(number[:len("tel:")], "tel:") { // RFC 3966
		number = strings.TrimPrefix(number[len("tel:"):], "//")
	}
	if rest, ok := strings.CutPrefix(strings.TrimPrefix(number, "("), "00"); ok {
		number = "+" + rest
	}
	if strings.HasPrefix(strings.TrimPrefix(number, "("), "+") { // the trunk prefix is not dialled from abroad
		number = strings.Replace(number, "(0)", "", 1)
	}
	number = strings.NewReplacer("(", "", ")", "", "[", "", "]", "").Replace(number)

	const longest = 15 // E.164
	_, err := pdu.ParseNumber(number)
	switch digits := strings.TrimPrefix(number, "+"); {
	case strings.ContainsAny(number, ",;"), len(digits) > longest && strings.Contains(strings.TrimSpace(written), " "):
		err = errors.New("write several numbers as a list")
	case strings.Count(written, ".") == 1 && strings.HasSuffix(written, ".0"):
		err = errors.New("it has passed through a decimal number, and lost any + or leading zeros")
	}
	if err != nil {
		return "", fmt.Errorf("%.40q is not a phone number: %w", written, err)
	}
	return number, nil
}

// Same reports whether a and b can be one number, perhaps in national form on
// one side and in international form on the other.
func Same(a, b string) bool {
	if strings.HasPrefix(a, "+") && strings.HasPrefix(b, "+") {
		return a == b
	}
	a, b = strings.TrimLeft(a, "+0"), strings.TrimLeft(b, "+0")
	if len(a) > len(b) {
		a, b = b, a
	}
	// Trunk prefixes other than zero, such as 8 and 06, are one more digit.
	const shortest = 7
	return a == b || len(a) >= shortest && strings.HasSuffix(b, a) || len(a) > shortest+1 && strings.HasSuffix(b, a[1:])
}
