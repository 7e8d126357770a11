package at

import "strings"

// Fields returns the comma-separated values that follow prefix, without their
// quotes and the spaces around them. It returns nil if line has another prefix.
func Fields(line, prefix string) []string {
	rest, ok := strings.CutPrefix(line, prefix)
	if !ok {
		return nil
	}
	var fields []string
	start, quoted := 0, false
	for i := range len(rest) + 1 {
		switch {
		case i == len(rest), rest[i] == ',' && !quoted:
			fields = append(fields, strings.Trim(strings.TrimSpace(rest[start:i]), `"`))
			start = i + 1
		case rest[i] == '"':
			quoted = !quoted
		}
	}
	return fields
}
