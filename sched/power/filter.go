package power

import (
	"math"

	"github.com/slphy/slphy/phy/nr"
)

// Filter is k, the FilterCoefficient of layer 3 (TS 38.331 5.5.3.2).
type Filter int

// Next returns the filtered value after one more measurement.
func (k Filter) Next(filtered, measured nr.DBm) nr.DBm {
	return filtered + (measured-filtered)*nr.DBm(math.Exp2(-float64(k)/4))
}
