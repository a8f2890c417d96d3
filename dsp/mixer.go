package dsp

import "github.com/slphy/slphy/internal/simd"

// Mixer shifts a signal in frequency. Its phase depends only on the sample's index, so a stream
// may be mixed in any pieces. The zero value does not shift.
type Mixer struct {
	step  float64
	table [256]complex64
}

// Tune sets the shift, in turns per sample.
func (m *Mixer) Tune(step float64) {
	if step != m.step {
		m.step = step
		Ramp(m.table[:], 0, step)
	}
}

// Mix sets dst[i] = src[i]·e^(j2π·step·(at + i)).
func (m *Mixer) Mix(dst, src []complex64, at int64) {
	if m.step == 0 {
		copy(dst, src)
		return
	}
	v, w := phasor(m.step*float64(at)), phasor(m.step*float64(len(m.table)))
	for i := 0; i < len(dst); i += len(m.table) {
		piece := dst[i:min(i+len(m.table), len(dst))]
		simd.Active.MulScaled(piece, src[i:], m.table[:], complex64(v))
		v *= w
	}
}
