package rules

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// Format is how a body is written.
type Format string

// The formats.
const (
	Pairs   Format = "pairs"   // T=21.5;H=40
	Columns Format = "columns" // 21.5;40
	JSON    Format = "json"
	Groups  Format = "groups" // the named groups of the rule's pattern
)

// parse returns errors that do not quote the body, since they are logged.
func (r Inbound) parse(body string) (f fields, err error) {
	var pairs [][2]string
	switch r.Format {
	case JSON:
		if json.Unmarshal([]byte(body), &f) != nil || f == nil {
			return nil, errors.New("the body is not a JSON object")
		}
		return f, nil
	case Pairs:
		pairs = splitPairs(body, r.Separator)
	case Columns:
		if pairs, err = splitColumns(body, r.Separator, r.Columns); err != nil {
			return nil, err
		}
	case Groups:
		for i, value := range r.Pattern.FindStringSubmatch(body) {
			pairs = append(pairs, [2]string{r.Pattern.SubexpNames()[i], value})
		}
	}

	f = fields{}
	for _, pair := range pairs {
		name, text := pair[0], strings.TrimSpace(pair[1])
		value := typed(text)
		if slices.Contains(r.Strings, name) {
			value = quote(text)
		}
		if earlier, twice := f[name]; twice && string(earlier) != string(value) && text != "" {
			return nil, errors.New("the body gives one field twice, with different values")
		} else if name != "" && text != "" {
			f[name] = value
		}
	}
	if len(f) == 0 {
		return nil, fmt.Errorf("the body has no fields in the format %s", r.Format)
	}
	return f, nil
}

var (
	pairStart = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?:^|[\s,])(\pL[\pL\pN_.-]*) *=`) })
	// With colons, a name may have several words, and a value may be a time.
	labelStart = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^ *(\pL[^:,]*?) *:|[\s,](\pL[\pL\pN_.-]*) *:`) })
)

// splitPairs takes what stands before the first name for a heading. A comma or a
// space parts two pairs only where a name follows, so it can be in a value too.
func splitPairs(body, separator string) (pairs [][2]string) {
	segments := strings.FieldsFunc(body, func(r rune) bool { return strings.ContainsRune(";|&\r\n", r) })
	if separator != "" {
		segments = strings.Split(body, separator)
	}
	start := pairStart()
	if !strings.Contains(body, "=") {
		start = labelStart()
	}
	for _, segment := range segments {
		matches := start.FindAllStringSubmatchIndex(segment, -1)
		for i, m := range matches {
			end := len(segment)
			if i+1 < len(matches) {
				end = matches[i+1][0]
			}
			name := strings.Trim(segment[m[0]:m[1]-1], " ,\t\r\n")
			pairs = append(pairs, [2]string{name, strings.TrimRight(segment[m[1]:end], ", ")})
		}
	}
	return pairs
}

// splitColumns prefers any other separator to the comma, which may be a decimal one.
func splitColumns(body, separator string, names []string) (pairs [][2]string, err error) {
	body = strings.TrimSpace(body)
	for _, candidate := range []string{";", "\t", "|", "\n", ", ", ","} {
		if separator == "" && len(names) > 1 && strings.Contains(body, candidate) {
			separator = candidate
		}
	}
	values := strings.Fields(body)
	if separator != "" && separator != " " {
		values = strings.Split(body, separator)
	} else if len(names) == 1 {
		values = []string{body}
	}
	if len(values) == len(names)+1 && values[len(names)] == "" { // a separator at the end
		values = values[:len(names)]
	}
	if len(values) != len(names) {
		return nil, fmt.Errorf("the body has %d columns, and the rule names %d", len(values), len(names))
	}
	for i, name := range names {
		pairs = append(pairs, [2]string{name, values[i]})
	}
	return pairs, nil
}
