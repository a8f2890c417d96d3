package mac

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestZones(t *testing.T) {
	z := Zones{Length: 10, Ranges: []Metres{100, 20, 50}}
	require.Equal(t, 63*64+2, z.ID(Position{true, 665, -1}))
	index, _ := z.RangeIndex(21)
	require.Equal(t, 2, index)
	_, ok := z.RangeIndex(101)
	require.False(t, ok)
	// Zone 0's centres are at 5, 645, ...
	require.True(t, z.Within(Position{true, 615, 45}, 0, 2))
	require.False(t, z.Within(Position{true, 614, 45}, 0, 2))
	require.True(t, z.Within(Position{X: 300}, 0, 1), "without a position")
}
