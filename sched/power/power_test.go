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

func TestBlocksInSharedSpectrum(t *testing.T) {
	one, two := nr.PRBRange(0, 11), nr.PRBRange(0, 22)
	others := nr.PRBRange(56, 22)
	for name, c := range map[string]struct {
		anchor      nr.PRBSet
		offset      nr.DB
		p0          nr.DBm // 0 is not provided; the open loop gives 13.42 dB more
		each, other float64
	}{
		"the others share what the offset leaves": {one, 6, 0, 14, 15.73},
		"an offset for four equal blocks":         {two, 6.0206, 0, 13.98, 13.98},
		"the open loop limits both":               {one, 6, -3, 10.42, 10.42},
		"the open loop leaves the others more":    {one, 0, 5, 18.42, 11.82},
	} {
		config := Config{Class: 20, AnchorOffset: c.offset, PSBCH: Control{c.p0 != 0, c.p0, 1}}
		each, other := config.SSB(mu1, c.anchor, others)
		require.InDelta(t, c.each, float64(each.DBm), 0.01, name)
		require.InDelta(t, c.other, float64(other), 0.01, name)
	}
	each, other := (&Config{Class: 20}).SSB(mu1, two, others)
	require.InDelta(t, 16.99, float64(each.DBm), 0.01, "repetitions share Pcmax")
	require.Less(t, other, Minimum)
}

// On 20 PRBs at 30 kHz, the open loops add 16.02 dB.
func TestPSSCH(t *testing.T) {
	downlink, sidelink := Control{true, -80, 0.8}, Control{true, -70, 0.5}
	for name, c := range map[string]struct {
		config Config
		data   Data
		want   float64
		limit  Limit
	}{
		"nothing provided":       {Config{}, Data{HasPathloss: true, Pathloss: 50}, 21, ByPcmax},
		"MPR":                    {Config{UsesMPR: true}, Data{}, 18.5, ByPcmax},
		"load":                   {Config{}, Data{HasCBRLimit: true, CBRLimit: 10}, 10, ByCBR},
		"load above Pcmax":       {Config{}, Data{HasCBRLimit: true, CBRLimit: 30}, 21, ByPcmax},
		"downlink":               {Config{Data: downlink, DLPathloss: 90}, Data{}, 8.02, ByDownlink},
		"downlink above Pcmax":   {Config{Data: downlink, DLPathloss: 120}, Data{}, 21, ByPcmax},
		"sidelink, no report":    {Config{Sidelink: sidelink}, Data{}, 21, ByPcmax},
		"sidelink":               {Config{Sidelink: sidelink}, Data{HasPathloss: true, Pathloss: 100}, -3.98, BySidelink},
		"downlink is the lower":  {Config{Data: downlink, DLPathloss: 70, Sidelink: sidelink}, Data{HasPathloss: true, Pathloss: 100}, -7.98, ByDownlink},
		"load is lowest of them": {Config{Data: downlink, DLPathloss: 70, Sidelink: sidelink}, Data{HasCBRLimit: true, CBRLimit: -9, HasPathloss: true, Pathloss: 100}, -9, ByCBR},
	} {
		c.config.Class, c.config.MaxTransPower, c.config.MPR, c.data.PRBs, c.data.Order = 23, 21, MPR{Class: 3, PRBs: 51}, nr.PRBRange(0, 20), 2
		got := c.config.PSSCH(mu1, c.data)
		require.InDelta(t, c.want, float64(got.DBm), 0.01, name)
		require.Equal(t, c.limit, got.Limit, name)
	}
}

func TestPSFCHsTakePcmaxForTheirOwnNumber(t *testing.T) {
	c := Config{Class: 23, MaxTransPower: 23, UsesMPR: true, PSFCH: Control{true, 10, 0}, MaxPSFCHs: 16}
	// Each wants 13.01 dBm. Three would fit under 23 − 3.5, but several get 23 − 7.5.
	count, each := c.PSFCHs(mu1, []int{1, 2, 3}, func(count int) Load { return Load{float64(count), choose(count == 1, 7.5, 3.5)} })
	require.Equal(t, 1, count)
	require.InDelta(t, 13.01, float64(each.DBm), 0.01)

	// With interlaces of 10 PRBs, the limit is on all PRBs together.
	c = Config{Class: 20, MaxTransPower: 20, PSFCH: Control{true, 3, 0}, MaxPSFCHs: 16}
	count, each = c.PSFCHs(mu1, []int{1, 2, 3}, func(count int) Load { return Load{PRBs: 10 * float64(count)} })
	require.Equal(t, 2, count)
	require.InDelta(t, 6.01, float64(each.DBm), 0.01)
}

func TestCarriers(t *testing.T) {
	for name, c := range map[string]struct{ levels, want []float64 }{
		"all fit":                         {[]float64{20, 19}, []float64{20, 19}},
		"the least urgent is cut":         {[]float64{21, 21}, []float64{21, 18.67}},
		"nothing is left for it":          {[]float64{23, 0}, []float64{23}},
		"less than its minimum is left":   {[]float64{22.99999, 0}, []float64{23}},
		"one is dropped, the next is cut": {[]float64{21, 21, 10}, []float64{21, 18.67}},
		"only the last is cut":            {[]float64{18, 18, 23}, []float64{18, 18, 18.65}},
		"a quiet one needs no minimum":    {[]float64{22.99999, -40}, []float64{23, -40}},
	} {
		var levels []Level
		for _, p := range c.levels {
			levels = append(levels, Level{nr.DBm(p), ByDownlink})
		}
		require.Len(t, c.want, Carriers(23, levels), name)
		for i, want := range c.want {
			require.InDelta(t, want, float64(levels[i].DBm), 0.01, name)
			require.Equal(t, want < c.levels[i], levels[i].Limit == ByCarriers, name)
		}
	}
}
