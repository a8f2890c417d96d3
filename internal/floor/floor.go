// Package floor divides as the standard does, where Go rounds towards zero.
package floor

// DivMod divides by a positive b, rounding down, so that the remainder is never negative.
func DivMod(a, b int64) (q, r int64) {
	if q, r = a/b, a%b; r < 0 {
		return q - 1, r + b
	}
	return q, r
}
