package slss

import (
	"testing"
	"time"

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

func TestFindTellsAllocationsAndOccasionsApart(t *testing.T) {
	c := Config{Count: 2, Offset: 3, Interval: 39, Others: [2]Allocation{{2, 23, 39}, {1, 318, 0}}, Additional: 1, AdditionalGap: 2}
	got := map[nr.Slot][2]int{}
	for s := nr.Slot(320); s < 640; s++ {
		if allocation, occasion := c.Find(nr.Numerology{Mu: 1}, s); allocation != NoAllocation {
			got[s-320] = [2]int{allocation, occasion}
		}
	}
	require.Equal(t, map[nr.Slot][2]int{
		3: {0, 0}, 6: {0, 1}, 43: {0, 0}, 46: {0, 1}, 23: {1, 0}, 26: {1, 1}, 63: {1, 0}, 66: {1, 1}, 318: {2, 0}, 1: {2, 1},
	}, got)
}

// From 1900 to 2024 are 45290 days, or 382134375 whole cycles of 10.24 s.
func TestGNSSTiming(t *testing.T) {
	newYear := time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		mu                  int
		since, offset, into time.Duration
		want                string
	}{
		{1, 0, 0, 0, "0.0"},
		{0, 1234567 * time.Microsecond, 0, 567 * time.Microsecond, "123.4"},
		{1, 1234567 * time.Microsecond, 0, 67 * time.Microsecond, "123.9"},
		{1, 1234567 * time.Microsecond, 100 * time.Microsecond, 467 * time.Microsecond, "123.8"},
		{1, 0, time.Microsecond, 499 * time.Microsecond, "1023.19"},
		{1, 24 * time.Hour, 0, 0, "512.0"},
		{3, 10249500 * time.Microsecond, 0, 0, "0.76"},
	} {
		n := nr.Numerology{Mu: c.mu}
		slot, into := GNSSTiming(n, newYear.Add(c.since).In(time.FixedZone("", 3601)), c.offset)
		require.Equal(t, c.want, n.FormatSlot(slot), c)
		require.InDelta(t, c.into.Seconds(), into.Seconds(), 1e-9, c)
	}
}
