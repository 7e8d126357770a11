package rules

import (
	"cmp"
	"errors"
	"regexp"
	"strconv"
	"strings"
)

// Condition compares a placeholder's value with a constant, as in "temperature < 3".
type Condition struct {
	Name, Operator, Value string
}

// ParseCondition reads one.
func ParseCondition(text string) (Condition, error) {
	m := regexp.MustCompile(`^\s*\{?([^\s<>=!{}]+)\}?\s*(==|!=|<=|>=|<|>|=|\scontains\s)\s*("[^"]*"|'[^']*'|[^\s"'<>=]+)\s*$`).FindStringSubmatch(text)
	if m == nil {
		return Condition{}, errors.New(`is not like "level > 80" or "payload == 'door open'"; the operators are == != < <= > >= contains, and several conditions go in a list`)
	}
	c := Condition{m[1], strings.TrimSpace(m[2]), m[3]}
	if strings.ContainsAny(c.Value[:1], `"'`) {
		c.Value = c.Value[1 : len(c.Value)-1]
	}
	if _, isNumber := number(c.Value); strings.ContainsAny(c.Operator, "<>") && !isNumber {
		return c, errors.New(c.Operator + " needs a number")
	}
	return c, nil
}

// number reads "21,5 °C" and "007" too.
func number(text string) (float64, bool) {
	n, err := strconv.ParseFloat(plain(typed(strings.TrimSpace(text))), 64)
	return n, err == nil && strings.ContainsAny(text, "0123456789") // not "nan" or "inf"
}

// holds reports false for known where the value is not fit for the comparison, such as "unavailable" for "<".
func (c Condition) holds(value string) (holds, known bool) {
	have, haveNumber := number(value)
	want, wantNumber := number(c.Value)
	order := cmp.Compare(have, want)
	equal := strings.EqualFold(strings.TrimSpace(value), c.Value) || haveNumber && wantNumber && order == 0
	switch c.Operator {
	case "contains":
		return strings.Contains(strings.ToLower(value), strings.ToLower(c.Value)), true
	case "==", "=", "!=":
		return equal == (c.Operator != "!="), true
	}
	return order < 0 && c.Operator[0] == '<' || order > 0 && c.Operator[0] == '>' || order == 0 && len(c.Operator) == 2, haveNumber
}
