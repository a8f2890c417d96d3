package seq

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/internal/vectors"
)

func TestGoldFollowsItsRecursion(t *testing.T) {
	for _, cInit := range []uint32{0, 1, 671, 1<<31 - 1} {
		var x1, x2 [2100]uint32
		x1[0] = 1
		for i := range 31 {
			x2[i] = cInit >> i & 1
		}
		for n := range len(x1) - 31 {
			x1[n+31] = x1[n+3] ^ x1[n]
			x2[n+31] = x2[n+3] ^ x2[n+2] ^ x2[n+1] ^ x2[n]
		}
		g, n := NewGold(cInit), 1600
		for size := 1; size <= goldStep; size++ {
			bits := g.Next(size)
			for i := range size {
				require.Equal(t, x1[n]^x2[n], bits>>i&1, "c_init %d, bit %d", cInit, n-1600)
				n++
			}
		}
	}
}

func TestPhasesMatchTheStandard(t *testing.T) {
	type tables struct{ Phi12 [30][12]int8 }
	require.Equal(t, vectors.Read[tables](t, vectors.Path(t, "tables.json"))[0].Phi12, phi12)
}

func TestBitsAreThoseOfNext(t *testing.T) {
	for _, width := range []int{1, 2, 4, 6, 8} {
		fast, plain, got := NewGold(0xfedcba98), NewGold(0xfedcba98), make([]byte, 203)
		fast.Bits(got[:61], width)
		fast.Bits(got[61:], width)
		for i, bits := range got {
			require.EqualValues(t, plain.Next(width), bits, "width %d, byte %d", width, i)
		}
	}
}
