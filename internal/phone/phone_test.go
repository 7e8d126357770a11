package phone_test

import (
	"strings"
	"testing"

	"github.com/smsagent/smsagent/internal/phone"
)

func TestParse(t *testing.T) {
	for written, want := range map[string]string{
		"+447700900123":                    "+447700900123",
		"0044 7700 900-123":                "+447700900123",
		"+44 (0)7700 900123":               "+447700900123",
		"\u202a+44\u00a07700.900123\u202c": "+447700900123",
		"(07700) 900123":                   "07700900123",
		"TEL:+44-7700-900123":              "+447700900123",
		"(0044) (0)7700 900123":            "+447700900123",
		"(+44) 7700–900123":                "+447700900123",
		"112":                              "112",
	} {
		if got, err := phone.Parse(written); got != want || err != nil {
			t.Errorf("%q: got %q, %v; want %q", written, got, err, want)
		}
	}
	for written, cause := range map[string]string{"": "0 digits", "00": "0 digits", "+44x": "'x'", "123,456": "as a list", "20123456 20654321": "as a list", "447700900123.0": "decimal"} {
		if _, err := phone.Parse(written); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want %q", written, err, cause)
		}
	}
}

func TestSame(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"+447700900123", "07700900123"}:    true,
		{"+447700900123", "447700900123"}:   true,
		{"+447700900123", "00447700900123"}: true,
		{"+79161234567", "89161234567"}:     true,
		{"112", "112"}:                      true,
		{"+447700900123", "07700900124"}:    false,
		{"+447700900123", "+337700900123"}:  false,
		{"+447700900123", "123"}:            false,
	} {
		if phone.Same(pair[0], pair[1]) != want || phone.Same(pair[1], pair[0]) != want {
			t.Errorf("%v: want %v", pair, want)
		}
	}
}

func TestHomeCountryCompletesNationalNumbersOnly(t *testing.T) {
	for _, c := range [][3]string{
		{"44", "07700 900123", "+447700900123"}, {"44", "447700900123", "447700900123"}, {"44", "60123", "60123"}, {"44", "0033612345678", "+33612345678"},
		{"1", "(202) 555-0123", "+12025550123"}, {"1", "1-202-555-0123", "+12025550123"}, {"1", "555-0123", "5550123"},
		{"39", "06 1234 5678", "+390612345678"}, {"34", "612 345 678", "+34612345678"}, {"34", "34612345678", "34612345678"},
		{"7", "8 916 123-45-67", "+79161234567"}, {"36", "06 20 123 4567", "+36201234567"}, {"", "07700900123", "07700900123"},
	} {
		if got, err := (phone.Book{Country: c[0]}).Parse(c[1]); got != c[2] || err != nil {
			t.Errorf("%q: got %q, %v", c, got, err)
		}
	}
}

func TestSenderIsKnownInEveryForm(t *testing.T) {
	book := phone.Book{Country: "44", Contacts: map[string][]string{"all": {"+447700900123", "112"}, "zoe": {"+447700900123"}}}
	for sender, want := range map[string]string{
		"+447700900123": "zoe", "07700900123": "zoe", "7700900123": "zoe", "447700900123": "zoe", "00447700900123": "zoe",
		"112": "all", "+337700900123": "", "zoe": "", "900123": "",
	} {
		if got := book.ContactOf(sender); got != want {
			t.Errorf("%s: got %q", sender, got)
		}
	}
}

func TestNationalPrefixAlsoHasItsInternationalForm(t *testing.T) {
	for _, c := range [][3]string{
		{"44", "09", "09 +449"}, {"44", "112", "112"}, {"44", "0033", "+33"}, {"", "09", "09"},
		{"1", "900", "900 +1900"}, {"1", "1-900", "1900 +1900"}, {"34", "806", "806 +34806"}, {"34", "+33", "+33"}, {"7", "8809", "8809 +7809"},
	} {
		if got, err := (phone.Book{Country: c[0]}).Prefixes(c[1]); strings.Join(got, " ") != c[2] || err != nil {
			t.Errorf("%q: got %q, %v", c, got, err)
		}
	}
}
