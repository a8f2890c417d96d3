// Package iq models the imperfections of a quadrature mixer, and their exact inverse.
package iq

import "github.com/slphy/slphy/dsp"

// Map takes x to Gain·x + Image·conj(x) + DC.
type Map struct{ Gain, Image, DC complex64 }

// Inverse returns the map that undoes m, whether it comes before m or after it.
func (m Map) Inverse() Map {
	det := dsp.Real(dsp.Abs2(m.Gain) - dsp.Abs2(m.Image))
	gain, image := dsp.Conj(m.Gain)/det, -m.Image/det
	return Map{gain, image, -gain*m.DC - image*dsp.Conj(m.DC)}
}

// block is how many samples Apply takes at once.
const block = 512

var ones = func() []complex64 {
	x := dsp.Make(block)
	for i := range x {
		x[i] = 1
	}
	return x
}()

// Mapper applies maps to samples. It is not safe for concurrent use.
type Mapper struct{ mirror [block]complex64 }

// Apply maps x in place.
func (p *Mapper) Apply(x []complex64, m Map) {
	for ; len(x) > 0 && m != (Map{Gain: 1}); x = x[min(block, len(x)):] {
		piece := x[:min(block, len(x))]
		dsp.MulConj(p.mirror[:len(piece)], ones, piece)
		dsp.Scale(piece, piece, m.Gain)
		dsp.AddScaled(piece, p.mirror[:], m.Image)
		dsp.AddScaled(piece, ones, m.DC)
	}
}

// Mean returns the DC of x.
func Mean(x []complex64) complex64 {
	var sum complex128
	for i := 0; i < len(x); i += block {
		sum += complex128(dsp.Correlate(x[i:min(i+block, len(x))], ones))
	}
	return complex64(sum / complex(float64(max(len(x), 1)), 0))
}
