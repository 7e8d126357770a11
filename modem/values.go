package modem

import (
	"strconv"

	"github.com/smsagent/smsagent/modem/at"
)

// values are the fields of a reply line.
type values []string

func valuesIn(reply []string, prefix string) (longest values) {
	for _, line := range reply {
		if fields := at.Fields(line, prefix); len(fields) >= len(longest) {
			longest = fields
		}
	}
	return longest
}

// text returns value i, or "" if there is none.
func (v values) text(i int) string {
	if i < 0 || i >= len(v) {
		return ""
	}
	return v[i]
}

// number returns value i, or -1 if there is no such number.
func (v values) number(i int) int {
	n, err := strconv.Atoi(v.text(i))
	if err != nil {
		return -1
	}
	return n
}
