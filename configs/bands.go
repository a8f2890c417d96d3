package configs

import (
	"math"
	"slices"

	"github.com/slphy/slphy/phy/nr"
)

// band is a sidelink band of TS 38.101-1 5.2E and 5.4.2.3.
type band struct {
	low, high nr.Hz
	centre    nr.Hz // the default
	step      nr.ARFCN
	shared    bool
	classes   []int // the default first (6.2E.1)
}

var bands = map[string]band{
	"n14":  {788e6, 798e6, 793e6, 20, false, []int{3, 1}},
	"n38":  {2570e6, 2620e6, 2595e6, 20, false, []int{3}},
	"n47":  {5855e6, 5925e6, 5900e6, 1, false, []int{3, 2}},
	"n79":  {4400e6, 5000e6, 4700.01e6, 1, false, []int{3}},
	"n46":  {5150e6, 5925e6, 5179.98e6, 1, true, []int{5}},
	"n96":  {5925e6, 7125e6, 5955e6, 1, true, []int{5}},
	"n102": {5925e6, 6425e6, 5955e6, 1, true, []int{5}},
}

var classPower = map[int]nr.DBm{1: 31, 2: 26, 3: 23, 5: 20}

// onRaster allows for the shifts of 5.4E.2.1, which shared spectrum does not have.
func (b band) onRaster(f nr.Hz) bool {
	shifts := []nr.Hz{0, -5e3, 5e3, 7.5e3, 2.5e3, 12.5e3}
	if b.shared {
		shifts = shifts[:1]
	}
	return slices.ContainsFunc(shifts, func(shift nr.Hz) bool {
		n := nr.NearestARFCN(f - shift)
		return n%b.step == 0 && math.Abs(float64(n.Frequency()+shift-f)) < 1
	})
}

// transmissionBandwidth is N_RB by µ and channel bandwidth in MHz (TS 38.101-1 Table 5.3.2-1), for
// the bandwidths that the sidelink bands have.
var transmissionBandwidth = [4]map[float64]int{
	{5: 25, 10: 52, 20: 106, 30: 160, 40: 216},
	{5: 11, 10: 24, 20: 51, 30: 78, 40: 106, 60: 162, 80: 217, 100: 273},
	{10: 11, 20: 24, 30: 38, 40: 51, 60: 79, 80: 107, 100: 135},
}
