package power

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// F = (1 − a) F + a M, with a = 1 / 2^(k/4).
func TestFilter(t *testing.T) {
	for k, want := range map[Filter]float64{0: -60, 2: -65.858, 4: -70, 8: -75, 19: -79.257} {
		require.InDelta(t, want, float64(k.Next(-80, -60)), 1e-3, k)
	}
}
