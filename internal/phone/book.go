package phone

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// Book is the user's contacts and home country.
type Book struct {
	Country  string              // the calling code, such as "44"; "" leaves national numbers as they are
	Contacts map[string][]string // numbers, by name in lower case
}

// longestShortCode separates the codes that mean something only at home from national numbers.
const longestShortCode = 6

// trunks has the prefix that is dialled before a national number, where that is not "0".
var trunks = map[string]string{
	"1": "", "7": "8", "30": "", "34": "", "36": "06", "39": "", "45": "", "47": "", "48": "", "52": "", "65": "",
	"351": "", "352": "", "354": "", "356": "", "357": "", "371": "", "372": "", "375": "80", "420": "", "852": "",
}

func (b Book) trunk() string {
	if trunk, special := trunks[b.Country]; special {
		return trunk
	}
	return "0"
}

// Parse is the package's [Parse], and then [Book.International].
func (b Book) Parse(written string) (string, error) {
	number, err := Parse(written)
	return b.International(number), err
}

// International gives a national number its country code. It leaves alone what may be something else.
func (b Book) International(number string) string {
	const longestNational = 10 // without a trunk prefix; more digits would be a country code without its "+"
	trunk := b.trunk()
	switch rest, national := strings.CutPrefix(number, trunk); {
	case b.Country == "" || len(number) <= longestShortCode || strings.Trim(number, "0123456789") != "":
	case b.Country == "1" && len(number) == longestNational+1 && number[0] == '1':
		return "+" + number
	case b.Country == "1" && len(number) != longestNational:
	case national && (trunk != "" || len(number) <= longestNational):
		return "+" + b.Country + rest
	}
	return number
}

// forms returns the numbers that a sender may stand for. Networks leave out the "+" or the trunk prefix.
func (b Book) forms(sender string) []string {
	if strings.Trim(sender, "0123456789") != "" || len(sender) <= longestShortCode {
		return []string{sender}
	}
	forms := []string{sender, b.International(sender), "+" + strings.TrimPrefix(sender, "00")}
	if b.Country != "" {
		forms = append(forms, "+"+b.Country+sender)
	}
	return forms
}

// ContactOf returns the name of a sender, or "". A person comes before a group that they are in.
func (b Book) ContactOf(sender string) string {
	names := slices.DeleteFunc(slices.Collect(maps.Keys(b.Contacts)), func(name string) bool { return !b.Has(b.Contacts[name], sender) })
	if len(names) == 0 {
		return ""
	}
	return slices.MinFunc(names, func(x, y string) int {
		return cmp.Or(len(b.Contacts[x])-len(b.Contacts[y]), strings.Compare(x, y))
	})
}

// Has reports whether a list has a party. Its entries are numbers, names, and prefixes that end in "*".
func (b Book) Has(list []string, party string) bool {
	forms := b.forms(party)
	return slices.ContainsFunc(list, func(entry string) bool {
		if prefix, isPrefix := strings.CutSuffix(entry, "*"); isPrefix { // to which a guessed country code would always fit
			return strings.HasPrefix(party, prefix) || strings.HasPrefix(b.International(party), prefix)
		}
		return slices.ContainsFunc(forms, func(form string) bool { return strings.EqualFold(form, entry) })
	})
}

// Filter is a pair of lists for [Book.Has].
type Filter struct {
	Allow []string // everybody, if it is empty
	Deny  []string // beats Allow
}

// Permits reports whether a party passes a filter.
func (b Book) Permits(f Filter, party string) bool {
	return (len(f.Allow) == 0 || b.Has(f.Allow, party)) && !b.Has(f.Deny, party)
}

// Prefixes reads the start of a number. A national one also gives its international
// form, and stays as it is for short codes.
func (b Book) Prefixes(written string) ([]string, error) {
	prefix, err := Parse(written)
	rest, national := strings.CutPrefix(prefix, b.trunk())
	if b.Country == "1" { // no area code starts with the 1 that is dialled before it
		rest = strings.TrimPrefix(rest, "1")
	}
	if !national || b.Country == "" || strings.HasPrefix(prefix, "+") {
		return []string{prefix}, err
	}
	return []string{prefix, "+" + b.Country + rest}, err
}
