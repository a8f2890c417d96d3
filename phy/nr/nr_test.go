package nr

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestSymbolLengths(t *testing.T) {
	for _, n := range Numerologies() {
		perSubframe := n.Symbols() << n.Mu
		for l := -perSubframe; l < 2*perSubframe; l++ {
			want := Tc(2048+144) * 64 >> n.Mu
			if n.ExtendedCP {
				want = (2048 + 512) * 64 / 4
			} else if l%(7<<n.Mu) == 0 {
				want += 16 * 64
			}
			require.Equal(t, want, n.Start(0, l+1)-n.Start(0, l), "%v symbol %d", n, l)
		}
		require.Equal(t, TcPerSecond/100, n.Start(Slot(n.SlotsPerFrame()), 0))
		for s := Slot(-9); s < 9; s++ {
			require.Equal(t, s, n.SlotAt(n.Start(s, 0)))
			require.Equal(t, s-1, n.SlotAt(n.Start(s, 0)-1))
		}
	}
}

func TestExtension(t *testing.T) {
	for _, c := range []struct {
		mu, l int
		row   CPE
		us    float64
	}{
		{0, 0, 0, 0},
		{0, 0, 1, 71.354 - 16},
		{0, 8, 6, 71.875 - 61}, // symbol 7 has the long prefix
		{1, 11, 2, 35.677 - 25},
		{1, 0, 8, 2*35.677 - 61},
		{1, 2, 3, 35.677 + 36.198 - 16},
		{2, 0, 1, 17.839 - 16},
		{2, 0, 3, 2*17.839 - 25},
	} {
		require.InDelta(t, c.us, Numerology{Mu: c.mu}.Extension(c.row, 4, c.l).Seconds()*1e6, 0.002, "%+v", c)
	}
	for mu, last := range []CPE{6, 8, 3, 0} {
		require.Equal(t, last, Numerology{Mu: mu}.MaxCPE())
	}
}

func TestSlotText(t *testing.T) {
	n := Numerology{Mu: 1}
	s, err := n.ParseSlot("17.10")
	require.NoError(t, err)
	require.Equal(t, Slot(350), s)
	require.Equal(t, "1023.19", n.FormatSlot(-1))
	for _, bad := range []string{"", "17", "1024.0", "0.20", "-1.0", "1.2.3"} {
		_, err := n.ParseSlot(bad)
		require.ErrorContains(t, err, "DFN.SLOT", bad)
	}
}

func TestFrequencies(t *testing.T) {
	for n, f := range map[ARFCN]Hz{515184: 2575.92e6, 795000: 5925e6, 2054166: 26500.02e6} {
		require.Equal(t, f, n.Frequency())
		require.Equal(t, n, NearestARFCN(f+1000))
	}
	c := Carrier{Numerology: Numerology{Mu: 1}, Centre: 2580.24e6, PRBs: 24, BWPSize: 24}
	require.Equal(t, Hz(2575.92e6), c.PointA())
	require.Equal(t, Hz(2580.06e6), c.Frequency(6, SSBCentre))
	for prbs, size := range map[int]int{11: 256, 24: 512, 51: 1024, 106: 2048, 273: 4096} {
		require.Equal(t, size, Carrier{PRBs: prbs}.FFTSize())
	}
}

func TestMIBFieldOrder(t *testing.T) {
	m := NewMIB(0b001110000100, false, 682, 8)
	require.Equal(t, MIB(0b001110000100_0_1010101010_0001000_00), m)
	require.Equal(t, []int{682, 8}, []int{m.DFN(), m.SlotIndex()})
	require.Equal(t, "001110000100", m.TDD().String())
	require.True(t, NewMIB(0, true, 0, 0).InCoverage())
	require.Equal(t, "00080000", NewMIB(0, true, 0, 0).String())
}

func TestPRBSet(t *testing.T) {
	s := PRBRange(60, 10)
	s.Add(0)
	s.Add(274)
	require.Equal(t, "0,60-69,274", s.String())
	require.Equal(t, 12, s.Len())
}
