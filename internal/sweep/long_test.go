//go:build long

package sweep

import "testing"

func TestLongClause11WithItsMargins(t *testing.T) {
	eachLimit(t, func(test Test) int { return 5 * test.Trials }, func(l Limit, p Point) { requireBelow(t, l.Rate, p) })
}
