package pool

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/slphy/slphy/internal/seeded"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/tdd"
)

var (
	carrier = nr.Carrier{Numerology: nr.Numerology{Mu: 1}, LengthSymbols: 14}
	sync    = slss.Config{Count: 2, Offset: 3, Interval: 79}
)

func ofKind(s *Slots, kind Kind) (found []nr.Slot) {
	for slot := range nr.Slot(len(s.kinds)) {
		if s.Kind(slot) == kind {
			found = append(found, slot)
		}
	}
	return found
}

// 20480 − 128 = 20352 slots remain, so two are reserved: l_0, and l_10176 after 64 S-SSB slots.
func TestReservedSlots(t *testing.T) {
	s := NewSlots(carrier, sync, tdd.Config{}, Config{Bitmap: slices.Repeat([]bool{true}, 10)})
	require.Equal(t, []nr.Slot{0, 10240}, ofKind(s, Reserved))
	require.Equal(t, 20350, s.Len())
	require.Equal(t, []nr.Slot{1, 2, 4, 5}, ofKind(s, InPool)[:4])
	require.Equal(t, nr.Slot(20481), s.Slot(20350), "the first slot after the wrap")
	require.Equal(t, nr.Slot(20479), s.Slot(20349))
}

// Slots 6 to 9 of every 10 are uplink: 8192. Slot 8 of 320 is an S-SSB slot among them; slot 83
// is one that was not uplink anyway. 8128 mod 11 = 10 are reserved, at l_0, l_812, ...
func TestTDDAndBitmap(t *testing.T) {
	pattern := tdd.Config{ReferenceMu: 1, Patterns: [2]tdd.Pattern{{Period: 5 * time.Millisecond, UplinkSlots: 4}}}
	bitmap := []bool{true, false, true, false, false, false, false, false, false, false, true}
	s := NewSlots(carrier, slss.Config{Count: 2, Offset: 8, Interval: 74}, pattern, Config{Bitmap: bitmap})
	require.Len(t, ofKind(s, Reserved), 10)
	// 812 = 6·127 + 50, and the 51st usable slot of a period is 129.
	require.Equal(t, []nr.Slot{6, 6*320 + 129}, ofKind(s, Reserved)[:2])
	// t = 7 9 16 17 18 19 26 27 28 29 36 | 37 38 39
	require.Equal(t, []nr.Slot{7, 16, 36, 37, 39}, ofKind(s, InPool)[:5])
	require.Equal(t, 8118/11*3, s.Len())
}

func TestIndexAndSlotAreInverse(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		bitmap := append(rapid.SliceOfN(rapid.Bool(), 9, 159).Draw(t, "bitmap"), true)
		s := NewSlots(carrier, sync, tdd.Config{}, Config{Bitmap: bitmap})
		slot := nr.Slot(rapid.Int64Range(-50000, 1e9).Draw(t, "slot"))
		i, inPool := s.Index(slot)
		require.Equal(t, s.Kind(slot) == InPool, inPool)
		require.Equal(t, inPool, s.Slot(i) == slot)
		require.Less(t, s.Slot(i-1), slot)
		require.GreaterOrEqual(t, s.Slot(i), slot)
		require.Zero(t, (s.Len()+len(ofKind(s, BitmapZero)))%len(bitmap))
	})
}
