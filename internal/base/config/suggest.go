package config

import (
	"fmt"
	"math"
	"strings"
)

// suggest says which of the known keys was probably meant, or else lists them.
func suggest(key string, known []string) string {
	if meant, slips := nearest(key, known); slips <= max(1, len(meant)/4) {
		return fmt.Sprintf("did you mean %q?", meant)
	}
	return "the keys here are " + strings.Join(known, ", ")
}

// nearest returns the candidate that is the fewest slips from word, whatever the case and separators.
func nearest(word string, candidates []string) (best string, slips int) {
	bare := strings.NewReplacer("_", "", "-", "")
	slips = math.MaxInt
	for _, candidate := range candidates {
		if d := distance(bare.Replace(strings.ToLower(word)), bare.Replace(strings.ToLower(candidate))); d < slips {
			best, slips = candidate, d
		}
	}
	return best, slips
}

// distance counts the insertions, deletions, replacements and swaps that turn a into b.
func distance(a, b string) int {
	older, previous, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := 1; i <= len(a); i++ {
		older, previous, row = previous, row, older
		row[0] = i
		for j := 1; j <= len(b); j++ {
			row[j] = min(previous[j], row[j-1], previous[j-1]) + 1
			if a[i-1] == b[j-1] {
				row[j] = min(row[j], previous[j-1])
			}
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				row[j] = min(row[j], older[j-2]+1)
			}
		}
	}
	return row[len(b)]
}
