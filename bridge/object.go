package bridge

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
)

type member struct {
	key   string
	value json.RawMessage
}

// readObject returns the members in order, as far as the JSON is sound.
func readObject(payload []byte) (members []member, err error) {
	payload = escapeControls(payload)
	decoder := json.NewDecoder(bytes.NewReader(payload))
	if opening, _ := decoder.Token(); opening != json.Delim('{') {
		return nil, fmt.Errorf(`%w a JSON object such as {"to": "+447700900123", "text": "Hello"}; plain text goes to send/<recipient>`, ErrNotJSON)
	}
	for decoder.More() {
		token, err := decoder.Token()
		key, isKey := token.(string)
		m := member{key: key}
		if err != nil || !isKey || decoder.Decode(&m.value) != nil {
			break
		}
		members = append(members, m)
	}
	if syntax, bad := errors.AsType[*json.SyntaxError](json.Unmarshal(payload, &struct{}{})); bad {
		return members, fmt.Errorf("%w valid JSON at byte %d: %w", ErrNotJSON, syntax.Offset, syntax)
	}
	return members, nil
}

// escapeControls mends the raw line feeds and tabs that templates leave inside strings.
func escapeControls(payload []byte) (mended []byte) {
	inString, escaped := false, false
	for _, b := range payload {
		if inString && !escaped && b < ' ' {
			mended = fmt.Appendf(mended, `\u%04x`, b)
			continue
		}
		mended = append(mended, b)
		inString, escaped = inString != (b == '"' && !escaped), inString && !escaped && b == '\\'
	}
	return mended
}
