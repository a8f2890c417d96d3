// Package band holds the sidelink bands and channel bandwidths of TS 38.101-1.
package band

import (
	"math"
	"slices"

	"github.com/slphy/slphy/phy/nr"
)

// Band is a sidelink band of 5.2E and 5.4.2.3.
type Band struct {
	Name      string
	Low, High nr.Hz
	Centre    nr.Hz // of a carrier that names none
	Step      nr.ARFCN
	Shared    bool
	Classes   []int // of power, the default first (6.2E.1)
}

// All lists the bands. One that lies within another comes first.
var All = []Band{
	{"n14", 788e6, 798e6, 793e6, 20, false, []int{3, 1}},
	{"n38", 2570e6, 2620e6, 2595e6, 20, false, []int{3}},
	{"n47", 5855e6, 5925e6, 5900e6, 1, false, []int{3, 2}},
	{"n79", 4400e6, 5000e6, 4700.01e6, 1, false, []int{3}},
	{"n46", 5150e6, 5925e6, 5179.98e6, 1, true, []int{5}},
	{"n102", 5925e6, 6425e6, 5955e6, 1, true, []int{5}},
	{"n96", 5925e6, 7125e6, 5955e6, 1, true, []int{5}},
}

func find(is func(Band) bool) (Band, bool) {
	if i := slices.IndexFunc(All, is); i >= 0 {
		return All[i], true
	}
	return Band{}, false
}

// Named returns the band of a name such as n47.
func Named(name string) (Band, bool) { return find(func(b Band) bool { return b.Name == name }) }

// At returns the narrowest band that holds a frequency.
func At(f nr.Hz) (Band, bool) { return find(func(b Band) bool { return f >= b.Low && f <= b.High }) }

// OnRaster allows for the shifts of 5.4E.2.1, which shared spectrum does not have.
func (b Band) OnRaster(f nr.Hz) bool {
	shifts := []nr.Hz{0, -5e3, 5e3, 7.5e3, 2.5e3, 12.5e3}
	if b.Shared {
		shifts = shifts[:1]
	}
	return slices.ContainsFunc(shifts, func(shift nr.Hz) bool {
		n := nr.NearestARFCN(f - shift)
		return n%b.Step == 0 && math.Abs(float64(n.Frequency()+shift-f)) < 1
	})
}

// ChannelPRBs is N_RB by µ and channel bandwidth in MHz (Table 5.3.2-1), for the bandwidths that
// these bands have.
var ChannelPRBs = [4]map[float64]int{
	{5: 25, 10: 52, 20: 106, 30: 160, 40: 216},
	{5: 11, 10: 24, 20: 51, 30: 78, 40: 106, 60: 162, 80: 217, 100: 273},
	{10: 11, 20: 24, 30: 38, 40: 51, 60: 79, 80: 107, 100: 135},
}
