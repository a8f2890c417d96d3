package ue

import (
	"math"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/dsp/fft"
	"github.com/slphy/slphy/phy/nr"
)

// Extension is a burst's cyclic prefix extension (TS 38.211 5.3.1).
type Extension struct {
	Known  bool
	Row    nr.CPE        // of Table 5.3.1-3; for a received burst, the one that fits best
	Length time.Duration // for a received burst, as measured
}

func sentExtension(n nr.Numerology, row nr.CPE, slot nr.Slot, symbol int) Extension {
	return Extension{true, row, n.Extension(row, slot, symbol).Duration()}
}

// extensionMeter finds where a received burst starts. It rebuilds the sender's first symbol from its
// own PRBs, carries that on backwards, and sees how far the samples agree with it.
type extensionMeter struct {
	*link
	forward, inverse      *fft.Plan
	mixer                 dsp.Mixer
	x, bins, own, rebuilt []complex64
	gains                 []float32 // in likelihood, by the number of samples before the prefix
}

func newExtensionMeter(l *link) *extensionMeter {
	if c := l.config; !c.IsShared() && c.Sync.CPE == 0 && c.Feedback.CPE == 0 {
		return nil
	}
	n := l.clock.Size
	return &extensionMeter{
		link: l, forward: fft.Forward(n), inverse: fft.Inverse(n),
		x: dsp.Make(4 * n), bins: dsp.Make(n), own: dsp.Make(n), rebuilt: dsp.Make(n), gains: make([]float32, 3*n),
	}
}

// measure is for a burst on some PRBs whose first symbol's prefix ends at a sample.
// Some rows differ by only 0.3 µs. Of those, the one that is expected counts, and else the lower.
func (m *extensionMeter) measure(slot nr.Slot, symbol int, useful float64, prbs nr.PRBSet, q Quality, expected nr.CPE) Extension {
	if m == nil {
		return Extension{}
	}
	c, n := &m.clock, m.clock.Size
	prefix, back := c.Samples(c.UsefulStart(slot, symbol)-c.Start(slot, symbol)), c.Samples(c.Start(slot, symbol)-c.Start(slot, symbol-2))
	// The window starts in the middle of the prefix, and the search from its start.
	window, inside := int64(math.Round(useful))-int64(prefix/2), prefix-prefix/2
	from, gains := window-int64(inside+back), m.gains[:back+1]
	clear(gains)
	m.mixer.Tune(-float64(q.CFO / c.Rate()))
	share := float32(0.5 / (1 + (-q.SNR).Power())) // the copy holds noise too
	for _, h := range m.samples {
		raw := h.Span(from, inside+back+n)
		if raw == nil {
			return Extension{}
		}
		x := m.x[:len(raw)]
		m.mixer.Mix(x, raw, from)
		m.rebuild(x[inside+back:], prbs)
		var sum float32
		for i := 1; i <= back; i++ {
			v := m.rebuilt[(4*n-inside-i)%n]
			sum += real(x[back-i]*dsp.Conj(v)) - share*float32(dsp.Abs2(v))
			gains[i] += sum
		}
	}
	e, best := Extension{Known: true}, 0
	for i, gain := range gains {
		if gain > gains[best] {
			best = i
		}
	}
	at := func(row nr.CPE) float32 { return gains[c.Samples(c.Extension(row, slot, symbol))] }
	for row := range c.MaxCPE() + 1 {
		if at(row) > at(e.Row) {
			e.Row = row
		}
	}
	found := c.Extension(e.Row, slot, symbol)
	alike := func(row nr.CPE) bool {
		apart := c.Extension(row, slot, symbol) - found
		return max(apart, -apart).Duration() < 500*time.Nanosecond
	}
	for e.Row = 0; !alike(e.Row); {
		e.Row++
	}
	if alike(expected) {
		e.Row = expected
	}
	e.Length = time.Duration(float64(best) / float64(c.Rate()) * 1e9)
	return e
}

func (m *extensionMeter) rebuild(window []complex64, prbs nr.PRBSet) {
	n := m.clock.Size
	m.forward.Transform(m.bins, window)
	clear(m.own)
	for prb := range prbs.All() {
		for k := range nr.SubcarriersPerPRB {
			bin := (m.config.Carrier.Subcarrier(prb) + k + n) % n
			m.own[bin] = m.bins[bin] * dsp.Real(1/float64(n))
		}
	}
	m.inverse.Transform(m.rebuilt, m.own)
}
