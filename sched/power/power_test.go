package power

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
)

var mu1 = nr.Numerology{Mu: 1}

func TestSSB(t *testing.T) {
	c := Config{Class: 23, MaxTransPower: 10, DLPathloss: 100}
	block := func(n nr.Numerology) nr.DBm {
		each, _ := c.SSB(n, nr.PRBRange(0, nr.SSBPRBs), nr.PRBSet{})
		return each.DBm
	}
	require.Equal(t, nr.DBm(23), block(mu1))
	c.PSBCH = Control{true, -80, 0.8}
	require.InDelta(t, -80+13.424+80, float64(block(mu1)), 1e-3)
	require.InDelta(t, -80+10.414+80, float64(block(nr.Numerology{})), 1e-3)
	c.PSBCH.Alpha = 1
	require.Equal(t, nr.DBm(23), block(mu1))
}

func TestPSFCHs(t *testing.T) {
	for name, c := range map[string]struct {
		p0    nr.DBm // 0 is not provided; P_PSFCH,one is 63.01 dB above it
		ranks []int
		count int
		each  float64
	}{
		"no P0: Pcmax":                      {0, []int{1}, 1, 20},
		"no P0: Pcmax shared":               {0, []int{1, 5}, 2, 16.99},
		"no P0: more than the UE can send":  {0, []int{1, 1, 2, 2, 3}, 4, 13.98},
		"all fit":                           {-50, []int{1, 2, 3, 9}, 4, 13.01},
		"the four most urgent fit":          {-50, []int{1, 1, 1, 1, 1, 1}, 4, 13.01},
		"three would fit; K = 1 gives two":  {-48, []int{1, 1, 2, 2}, 2, 15.01},
		"conflict information goes first":   {-48, []int{1, 8, 8, 9}, 3, 15.01},
		"no priority fits: K = 0 gives one": {-48, []int{3, 3, 3, 3}, 1, 15.01},
		"not even one fits":                 {-30, []int{1, 2}, 1, 20},
	} {
		config := Config{Class: 23, MaxTransPower: 20, PSFCH: Control{c.p0 != 0, c.p0, 0.6}, DLPathloss: 100, MaxPSFCHs: 4}
		count, each := config.PSFCHs(mu1, c.ranks, func(count int) Load { return Load{PRBs: float64(count)} })
		require.Equal(t, c.count, count, name)
		require.InDelta(t, c.each, float64(each.DBm), 0.01, name)
	}
}
