// Package spelling finds the name that a user probably meant.
package spelling

// Nearest returns the first candidate that the fewest edits make of word, and their number.
func Nearest(word string, candidates []string) (best string, edits int) {
	for i, candidate := range candidates {
		if d := distance(word, candidate); i == 0 || d < edits {
			best, edits = candidate, d
		}
	}
	return best, edits
}

// distance counts insertions, deletions, replacements and swaps of neighbours. For
// a word far longer than any name, it gives the word's length without counting.
func distance(a, b string) int {
	if len(a) > 256+len(b) {
		return len(a)
	}
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			default:
				d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-1][j-1])
				if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
					d[i][j] = min(d[i][j], 1+d[i-2][j-2])
				}
			}
		}
	}
	return d[len(a)][len(b)]
}
