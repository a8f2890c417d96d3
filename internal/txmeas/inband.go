package txmeas

import (
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
)

// InBandLimit is the most that an idle PRB may hold, as a ratio to the mean of the PRBs in use (TS
// 38.101-1 Table 6.4.2.3-1, above 10 dBm). Interlaces have the general term of Table 6.4F.2.3-1. The
// floor in dBm that each table has is left out, since samples do not tell the power.
func InBandLimit(c nr.Carrier, used nr.PRBSet, idle nr.PRB, order int, interlaced bool) float64 {
	const least dsp.DB = -30
	apart, count := nr.MaxPRBs, float64(used.Len())
	for p := range used.All() {
		apart = min(apart, int(max(p-idle, idle-p)))
	}
	general := max(-25-dsp.ToDB(float64(c.PRBs)/count), dsp.DB(20*math.Log10(MaxEVM(order))-3-5*float64(apart-1)/count))
	if interlaced {
		general = dsp.DB(-10 - 6*(apart-1))
	}
	sum, inCarrier := general.Power(), c.BWPStart+int(idle)
	if mirror := c.PRBs - 1 - inCarrier - c.BWPStart; mirror >= 0 && used.Has(nr.PRB(mirror)) {
		sum += MaxImage.Power()
	}
	if inCarrier == c.PRBs/2 || inCarrier == (c.PRBs-1)/2 {
		sum += MaxLeakage.Power() * count
	}
	return max(sum, least.Power())
}
