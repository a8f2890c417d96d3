package slss

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
)

func TestBlocksAreIntervalPlusOneApart(t *testing.T) {
	c, n := Config{Count: 2, Offset: 8, Interval: 120}, nr.Numerology{Mu: 1}
	var got []nr.Slot
	for s := nr.Slot(-320); s < 640; s++ {
		if c.Has(n, s) {
			got = append(got, s)
		}
	}
	require.Equal(t, []nr.Slot{-312, -191, 8, 129, 328, 449}, got)
}

func TestMaxCount(t *testing.T) {
	for want, c := range map[int]nr.Carrier{
		1: {Centre: 5.9e9}, 2: {Numerology: nr.Numerology{Mu: 1}, Centre: 5.9e9}, 4: {Numerology: nr.Numerology{Mu: 2}, Centre: 5.9e9},
		32: {Numerology: nr.Numerology{Mu: 2}, Centre: 28e9}, 64: {Numerology: nr.Numerology{Mu: 3}, Centre: 28e9},
	} {
		require.Equal(t, want, MaxCount(c))
	}
}
