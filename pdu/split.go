package pdu

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"
)

// Options steer [SplitText] and [SplitData]. The zero value suits most messages.
type Options struct {
	// Encoding forces GSM7 or UCS2 on a text.
	Encoding Encoding
	// Language allows that language's shift tables. They are used only where
	// they save parts, or where GSM7 is forced and needs them, because a phone
	// that lacks them shows wrong letters.
	Language Language
	// Flash makes the message class 0: shown at once and not stored.
	Flash bool
	// Reference tells this message's parts from those of the sender's other
	// recent ones. Over 255 it takes the 16-bit element, which costs an octet.
	Reference uint16
	// Header is repeated in every part.
	Header Header
}

const maxParts = 255

// SplitText returns the user data that carries text in the fewest parts. No
// part ends inside an escape sequence or a surrogate pair.
func SplitText(text string, o Options) ([]UserData, error) {
	if !utf8.ValidString(text) {
		return nil, errors.New("the text is not valid UTF-8")
	}
	candidates, err := o.encodeText(text)
	var best []UserData
	for _, whole := range candidates {
		var parts []UserData
		if parts, err = split(whole, o.Reference); err == nil && (best == nil || len(parts) < len(best)) {
			best = parts
		}
	}
	if best == nil {
		return nil, err
	}
	return best, nil
}

// SplitData returns the user data that carries data as 8-bit parts.
func SplitData(data []byte, o Options) ([]UserData, error) {
	if o.Encoding != Auto && o.Encoding != Binary {
		return nil, fmt.Errorf("encoding %v is for text, not for data", o.Encoding)
	}
	return split(UserData{newDCS(Binary, o.Flash), o.Header, bytes.Clone(data)}, o.Reference)
}

// encodeText returns the whole text in each coding that the options allow, the
// most widely understood first. The error says why one was left out.
func (o Options) encodeText(text string) (candidates []UserData, err error) {
	tryGSM7 := func(tables ...Element) bool {
		header := slices.Concat(o.Header, tables)
		var septets []byte
		if septets, err = header.alphabet().encode(text); err == nil {
			candidates = append(candidates, UserData{newDCS(GSM7, o.Flash), header, septets})
		}
		return err == nil
	}
	inUCS2 := func() UserData { return UserData{newDCS(UCS2, o.Flash), o.Header, encodeUCS2(text)} }

	switch o.Encoding {
	case UCS2:
		return []UserData{inUCS2()}, nil
	case Auto, GSM7:
	default:
		return nil, fmt.Errorf("encoding %v is for data, not for text", o.Encoding)
	}
	if !tryGSM7() && o.Encoding == Auto {
		candidates = append(candidates, inUCS2())
	}
	shift := Element{elementSingleShift, []byte{byte(o.Language)}}
	locking := Element{elementLockingShift, []byte{byte(o.Language)}}
	if shiftTables[o.Language] != nil {
		tryGSM7(shift)
	}
	if lockingTables[o.Language] != nil {
		tryGSM7(locking)
		tryGSM7(shift, locking)
	}
	return candidates, err
}

// split cuts user data of any length into parts that each fit a PDU.
func split(whole UserData, reference uint16) ([]UserData, error) {
	encoding := whole.DCS.Encoding()
	if len(whole.Payload) <= encoding.room(whole.Header) {
		return []UserData{whole}, nil
	}
	headerFor := func(part, parts int) Header {
		return append(Header{Concat{reference, part, parts}.element()}, whole.Header...)
	}
	room := encoding.room(headerFor(0, 0))
	const longestCharacter = 4
	if room < longestCharacter {
		return nil, errors.New("the header leaves no room for a payload")
	}

	var parts []UserData
	for rest := whole.Payload; len(rest) > 0; {
		n := encoding.wholeCharacters(rest[:min(room, len(rest))])
		parts = append(parts, UserData{DCS: whole.DCS, Payload: rest[:n:n]})
		rest = rest[n:]
	}
	if len(parts) > maxParts {
		return nil, fmt.Errorf("the message needs %d parts, and an SMS has at most %d", len(parts), maxParts)
	}
	for i := range parts {
		parts[i].Header = headerFor(i+1, len(parts))
	}
	return parts, nil
}

// wholeCharacters returns the length of payload without a last, unfinished character.
func (e Encoding) wholeCharacters(payload []byte) int {
	switch {
	case e == UCS2:
		return wholeUCS2(payload)
	case e == GSM7 && endsInEscape(payload):
		return len(payload) - 1
	}
	return len(payload)
}
