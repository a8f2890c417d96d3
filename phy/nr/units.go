// Package nr holds the types that the physical layer and the scheduler share: units, numerology,
// slots and resource blocks.
package nr

import (
	"math"

	"github.com/slphy/slphy/dsp"
)

// Hz is a frequency or a sample rate.
type Hz = dsp.Hz

// DB is a power ratio.
type DB = dsp.DB

// DBm is a power.
type DBm float64

// Plus returns p raised by d.
func (p DBm) Plus(d DB) DBm { return p + DBm(d) }

// Times returns the power of n transmissions of power p.
func (p DBm) Times(n float64) DBm { return p.Plus(dsp.ToDB(n)) }

// ARFCN is a channel number on the global raster (TS 38.101-1 and 38.101-2, 5.4.2.1).
type ARFCN int

// MaxARFCN is the highest channel number.
const MaxARFCN ARFCN = 3279165

var rasters = [...]struct {
	first      ARFCN
	base, step Hz
}{{2016667, 24250.08e6, 60e3}, {600000, 3000e6, 15e3}, {0, 0, 5e3}}

// Frequency returns the frequency that n stands for.
func (n ARFCN) Frequency() Hz {
	for _, r := range rasters {
		if n >= r.first {
			return r.base + r.step*Hz(n-r.first)
		}
	}
	return 0
}

// NearestARFCN returns the channel number closest to f.
func NearestARFCN(f Hz) ARFCN {
	for _, r := range rasters {
		if f >= r.base {
			return r.first + ARFCN(math.Round(float64((f-r.base)/r.step)))
		}
	}
	return 0
}
