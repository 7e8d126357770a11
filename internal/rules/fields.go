package rules

import (
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/smsagent/smsagent/internal/jsonline"
)

// fields are values in JSON, by name.
type fields map[string]json.RawMessage

func quote(text string) json.RawMessage { return jsonline.Of(text) }

// plain returns a string without its quotes, and any other value as it is written.
func plain(value json.RawMessage) (text string) {
	if len(value) == 0 || value[0] != '"' || json.Unmarshal(value, &text) != nil {
		return string(value)
	}
	return text
}

// lookUp follows a path such as "sensors.0.value" into a JSON value.
func lookUp(value json.RawMessage, path string) (found json.RawMessage, ok bool) {
	var object fields
	var list []json.RawMessage
	first, rest, deeper := strings.Cut(path, ".")
	if json.Unmarshal(value, &object) == nil {
		if whole, has := object[path]; has { // a key may hold dots
			return whole, true
		}
		found, ok = object[first]
	} else if i, err := strconv.Atoi(first); err == nil && json.Unmarshal(value, &list) == nil && i >= 0 && i < len(list) {
		found, ok = list[i], true
	}
	if ok && deeper {
		return lookUp(found, rest)
	}
	return found, ok
}

var measurement = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^([+\-−]?)(\d*)(?:[.,](\d+))? ?(\D.*)?$`) })

// units are a list, so that an id such as "12AB" is not taken for 12 of something.
var units = strings.Fields(`% %rh ° °c °f c f k v mv a ma w kw mw wh kwh va ah mah hz bar mbar pa hpa kpa psi mm cm m km in ft ` +
	`l ml m3 m³ l/s l/min l/h m3/h m³/h m/s km/h s ms min h d g kg t db dbm ppm ppb lx rpm`)

// typed makes a number or a boolean of a text wherever nothing but a unit is lost by it.
func typed(text string) json.RawMessage {
	const mostDigits, shortestPhoneNumber = 15, 7
	if lower := strings.ToLower(text); lower == "true" || lower == "false" {
		return json.RawMessage(lower)
	}
	m := measurement().FindStringSubmatch(text)
	if m == nil {
		return quote(text)
	}
	sign, whole, fraction, unit := m[1], m[2], m[3], m[4]
	bare := fraction == "" && unit == ""
	if whole+fraction == "" || len(whole+fraction) > mostDigits || unit != "" && !slices.Contains(units, strings.ToLower(unit)) ||
		bare && (sign == "" && len(whole) > 1 && whole[0] == '0' || sign == "+" && len(whole) >= shortestPhoneNumber) {
		return quote(text)
	}

	number := strings.TrimLeft(whole, "0")
	if number == "" {
		number = "0"
	}
	if fraction != "" {
		number += "." + fraction
	}
	if sign != "" && sign != "+" {
		number = "-" + number
	}
	return json.RawMessage(number)
}
