package ue

import (
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/radio"
)

// burst is a rectangle of a slot's grid.
type burst struct {
	slot       nr.Slot
	first, end int // symbols
	prb        nr.PRB
	prbs       int
	cpe        nr.CPE
}

func (b burst) row(g *ofdm.Grid, l int) []complex64 {
	return g[l][b.prb*nr.SubcarriersPerPRB:][:b.prbs*nr.SubcarriersPerPRB]
}

// burstWriter renders bursts on the source's time and frequency, at the radio's rate.
type burstWriter struct {
	*link
	modulator *ofdm.Modulator
	offset    nr.Hz // of the carrier from the radio's centre
	mixer     dsp.Mixer
	filter    *dsp.Interpolator // nil at the radio's own rate
	shaper    shaper
	padding   int // silence on each side of a burst, for the shaper and the filter
	delayed   []complex64
	free      radio.Tick // the end of the last burst

	rendered, out [radio.MaxAntennas][]complex64
}

func newBurstWriter(l *link, offset nr.Hz) *burstWriter {
	c := l.config.Carrier
	w := &burstWriter{link: l, modulator: ofdm.NewModulator(l.clock.Sampling, c.PhaseFrequency()), offset: offset, delayed: dsp.Make(c.BWPSize * nr.SubcarriersPerPRB)}
	if l.input.step != 1 {
		w.filter = dsp.NewRateInterpolator(1 / l.input.step)
		w.padding = w.filter.Reach() + 1
	}
	if shapes(l.config, l.input.Info) {
		w.shaper = newShaper(l.clock.Sampling)
		w.padding += w.shaper.reach
		// A burst now starts before its first symbol, so it must be planned that much sooner.
		l.input.Lead += radio.Tick(math.Ceil(float64(w.shaper.reach) * l.input.step))
	}
	longest := l.clock.Samples(c.Start(1, 3)) + 2*w.padding
	for port := range w.out {
		w.rendered[port], w.out[port] = dsp.Make(longest), dsp.Make(int(float64(longest)*l.input.step)+2)
	}
	return w
}

func (w *burstWriter) write(b burst, ports []ofdm.Grid) error {
	ext := w.clock.Extension(b.cpe, b.slot, b.first)
	useful := w.clock.UsefulStart(b.slot, b.first)
	start := math.Round(w.clock.sample(useful)) - float64(w.clock.Samples(useful-w.clock.Start(b.slot, b.first)+ext))
	step, ramp := w.input.step, float64(w.shaper.reach)
	at := radio.Tick(math.Ceil((start - ramp) * step))
	if w.free <= radio.Tick(math.Ceil(start*step)) {
		at = max(at, w.free) // the ramp gives way to the last burst, and to the start of time
	}
	w.mixer.Tune(float64((w.offset + w.clock.cfo) / w.input.Rate))
	for port := range ports {
		x := w.render(w.rendered[port], b, &ports[port], ext, start)
		first, end := float64(at)/step-start+float64(w.padding), start+float64(len(x)-2*w.padding)+ramp
		out := w.out[port][:radio.Tick(math.Ceil(end*step))-at]
		if w.filter == nil {
			x = x[int(first):][:len(out)]
		} else {
			// The filter's tails are cut, so that the burst keeps out of its neighbours' time.
			w.filter.Sample(out, x, first, 1/step)
			x = out
		}
		w.mixer.Mix(out, x, int64(at))
		w.out[port] = out
	}
	err := w.input.radio.Write(w.out[:len(ports)], at)
	if err == nil {
		w.free = at + radio.Tick(len(w.out[0]))
	}
	return err
}

// render returns a burst that starts at a whole sample, between its padding. Each symbol is delayed
// by the fraction that puts it on the source's clock.
func (w *burstWriter) render(x []complex64, b burst, g *ofdm.Grid, ext nr.Tc, start float64) []complex64 {
	x = x[:w.padding]
	clear(x)
	first := w.config.Carrier.Subcarrier(b.prb)
	for l := b.first; l < b.end; l, ext = l+1, 0 {
		useful, row := w.clock.UsefulStart(b.slot, l), b.row(g, l)
		place := start + float64(len(x)-w.padding+w.clock.Samples(useful-w.clock.Start(b.slot, l)+ext))
		step := (place - w.clock.sample(useful)) / float64(w.clock.Size)
		dsp.Ramp(w.delayed[:len(row)], step*float64(first), step)
		dsp.Mul(w.delayed[:len(row)], w.delayed, row)
		boundary := len(x)
		x = w.modulator.Append(x, w.delayed[:len(row)], first, b.slot, l, ext)
		w.shaper.join(x, boundary, l > b.first, true)
	}
	x = x[:len(x)+w.padding]
	clear(x[len(x)-w.padding:])
	w.shaper.join(x, len(x)-w.padding, true, false)
	return x
}
