package pdu

import (
	"fmt"
	"strconv"
	"strings"
)

// nameOf and valueOf convert between an enumeration's values and its names.

func nameOf(names []string, value byte) string {
	if int(value) < len(names) {
		return names[value]
	}
	return strconv.Itoa(int(value))
}

func valueOf(names []string, name string) (byte, error) {
	for value, candidate := range names {
		if strings.EqualFold(candidate, name) {
			return byte(value), nil
		}
	}
	return 0, fmt.Errorf("%.20q is not one of %s", name, strings.Join(names, ", "))
}
