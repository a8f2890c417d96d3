package cable

import (
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
)

// send takes a burst through the converter, the mixer, the amplifier and the cable.
func (c *Cable) send(burst []complex64, at radio.Tick) {
	o := &c.options
	if n := int(c.ticks(o.Underflow)); n > 0 && n < len(burst) {
		burst = burst[:n]
		c.report(radio.Underflow, at+radio.Tick(n))
	}
	x := dsp.Make(len(burst) + int(c.ticks(o.Tail)))
	clip(x[:copy(x, burst)])
	c.mapper.Apply(x, mixer(o.TxDC, o.TxImage, 0.12))
	if o.Saturation < -none {
		saturate(x, o.Saturation.Power())
	}
	for i, n := 0, int(c.ticks(o.Settle)); i < min(n, len(x)); i++ {
		x[i] *= dsp.Real(float64(i*i) / float64(n*n))
	}
	fullScale := o.Power.Plus(c.actual(c.tx) - maxTxGain)
	c.meter = fullScale.Times(dsp.Energy(x[:len(burst)]) / float64(max(len(burst), 1)))
	// Each gain setting has its own phase, as an amplifier's do.
	dsp.Scale(x, x, dsp.Real((dsp.DB(fullScale)-o.Loss).Amplitude())*dsp.Phasor(0.2+float64(c.tx.Value)/100))
	c.arrive(x, float64(at)+o.Delay+c.rng.Float64()*float64(c.ticks(o.Jitter)), 1, o.Shift)
}

// saturate is Rapp's amplifier, with a smoothness of 2.
func saturate(x []complex64, most float64) {
	for i, v := range x {
		drive := dsp.Abs2(v) / most
		x[i] *= dsp.Real(1 / math.Sqrt(math.Sqrt(1+drive*drive)))
	}
}

// arrive puts x on the receiver's connector from a time, with step of its samples in each tick.
func (c *Cable) arrive(x []complex64, at, step float64, shift dsp.Hz) {
	s := signal{radio.Tick(math.Floor(at)), x}
	if step != 1 || at != math.Floor(at) {
		reach := c.filter.Reach()
		padded := dsp.Make(len(x) + 6*reach)
		copy(padded[3*reach:], x)
		s = signal{s.at - radio.Tick(reach), dsp.Make(int(float64(len(x))/step) + 2*reach)}
		c.filter.Sample(s.samples, padded, float64(3*reach)+(float64(s.at)-at)*step, step)
	}
	var m dsp.Mixer
	m.Tune(float64(shift / c.info.Rate))
	m.Mix(s.samples, s.samples, int64(s.at))
	c.arriving = append(c.arriving, s)
}
