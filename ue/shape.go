package ue

import (
	"math"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/radio"
)

// shapes reports whether bursts are shaped on a radio.
func shapes(c *configs.Config, info radio.Info) bool {
	return c.Shaping == configs.ShapeAlways || c.Shaping == configs.ShapeOnHardware && info.Radiates
}

// shaper fades each symbol into the next along a raised cosine. The steps between symbols are what
// carries plain CP-OFDM past the mask of TS 38.101-1 6.5.2.2.
//
// A fade reaches a quarter of the normal prefix to each side of a boundary, which is just what the
// EVM window of F.5 leaves free. The zero value does nothing.
type shaper struct {
	size, reach int
	rising      []float32
}

func newShaper(s ofdm.Sampling) shaper {
	reach := s.Samples(nr.Numerology{Mu: s.Mu}.CP() / 4)
	rising := make([]float32, 2*reach)
	for i := range rising {
		rising[i] = float32(0.5 - 0.5*math.Cos(math.Pi*(float64(i)+0.5)/float64(len(rising))))
	}
	return shaper{s.Size, reach, rising}
}

// join fades across the boundary before x[at], where one symbol ends, or starts, or both. Each
// symbol is continued past the boundary by its own samples from one period away.
func (s *shaper) join(x []complex64, at int, ends, starts bool) {
	for i, w := range s.rising {
		n := at - s.reach + i
		var old, next complex64
		switch {
		case n < at && starts:
			old, next = x[n], x[n+s.size]
		case n < at:
			old = x[n]
		case ends:
			old, next = x[n-s.size], x[n]
		default:
			next = x[n]
		}
		x[n] = old + complex(w, 0)*(next-old)
	}
}
