package config

import "strings"

// closest returns the key that was probably meant, or "": one a slip or two
// away, or else one of the same name in another section.
func closest(key string, known []string) (meant string) {
	best := 3
	for _, candidate := range known {
		if d := editDistance(key, candidate); d < best {
			best, meant = d, candidate
		}
	}
	name := key[strings.LastIndex(key, ".")+1:]
	for _, candidate := range known {
		if meant == "" && strings.HasSuffix(candidate, "."+name) {
			meant = candidate
		}
	}
	return meant
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
