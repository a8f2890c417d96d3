package calib

import (
	"math"
	"slices"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/calfile"
	"github.com/slphy/slphy/internal/iq"
	"github.com/slphy/slphy/radio"
)

// corrected is a radio with its errors undone. Its ticks are those of a true clock.
//
// A frequency error is undone in the sample clock as well as in the carrier, because receivers take
// the two to come from one oscillator.
type corrected struct {
	device  radio.Radio
	monitor radio.Monitor // asserted once, since an assertion to an interface may allocate
	info    radio.Info
	file    *calfile.File
	gains

	step   float64 // the device's ticks in one of ours
	delay  float64
	settle radio.Tick
	rx, tx iq.Map
	mapper iq.Mapper
	filter *dsp.Interpolator // nil if whole samples will do

	converters []*dsp.Converter // none without a frequency error
	view, held [][]complex64    // held is converted, and not yet read
	heldAt     radio.Tick

	mixer  dsp.Mixer
	padded []complex64
	out    [radio.MaxAntennas][]complex64
	free   radio.Tick // the device's tick after the last burst
}

func newCorrected(r radio.Radio, f *calfile.File) *corrected {
	const negligible, longestBurst = 0.02, 1.25e-3 // samples; seconds
	c := &corrected{device: r, info: r.Info(), file: f, step: 1, rx: iq.Map{Gain: 1}, tx: iq.Map{Gain: 1}, free: math.MinInt64}
	c.amplifier, _ = r.(radio.Amplifier)
	c.monitor, _ = r.(radio.Monitor)
	if l := f.Loop; l != nil {
		c.delay, c.settle, c.tx = l.Delay, radio.Tick(l.Settling), l.TX.Map().Inverse()
	}
	if f.Frequency != nil && c.info.Epoch.IsZero() {
		c.step += float64(f.Frequency.Error) / 1e6
	}
	if whole := math.Round(c.delay); c.step == 1 && math.Abs(c.delay-whole) < negligible {
		c.delay = whole
	} else {
		c.filter = dsp.NewRateInterpolator(1)
	}
	lead := float64(c.info.Lead+c.settle) + c.delay
	if c.step != 1 {
		shift := (c.step - 1) * float64(c.info.Centre/c.info.Rate) / c.step
		c.mixer.Tune(-shift)
		for range c.info.Antennas {
			c.converters = append(c.converters, dsp.NewConverter(shift, c.step, c.filter, c.info.Chunk))
		}
		c.view, c.held = make([][]complex64, c.info.Antennas), make([][]complex64, c.info.Antennas)
		// The device has been read further than our caller has: by the filter, and by what is held.
		lead = lead/c.step + float64(c.filter.Reach()+4)
	}
	added := radio.Tick(max(math.Ceil(lead), 0)) - c.info.Lead
	c.info.Lead, c.info.Queued = c.info.Lead+added, c.info.Queued+added
	room := int(longestBurst*float64(c.info.Rate)) + int(c.settle) + 2*c.margin()
	c.padded = dsp.Make(room)
	for a := range max(c.info.TxAntennas, 1) {
		c.out[a] = dsp.Make(room)
	}
	return c
}

// margin is the silence that the filter needs on each side of a burst.
func (c *corrected) margin() int {
	if c.filter == nil {
		return 0
	}
	return c.filter.Reach() + 2
}

func (c *corrected) Info() radio.Info { return c.info }

func (c *corrected) Close() error { return c.device.Close() }

func (c *corrected) Fault() (f radio.Fault, ok bool) {
	if c.monitor != nil {
		f, ok = c.monitor.Fault()
		f.At -= radio.Tick(math.Round(float64(f.At) * (1 - 1/c.step)))
	}
	return f, ok
}

func (c *corrected) Read(antennas [][]complex64) (int, radio.Tick, error) {
	if c.converters == nil {
		return c.readBalanced(antennas)
	}
	for len(c.held[0]) == 0 && len(antennas[0]) > 0 {
		for a := range c.view {
			c.view[a] = antennas[a][:min(len(antennas[a]), c.info.Chunk)]
		}
		n, at, err := c.readBalanced(c.view)
		if err != nil {
			return 0, 0, err
		}
		for a, converter := range c.converters {
			x, first := converter.Push(c.view[a][:n], int64(at))
			c.held[a], c.heldAt = x, radio.Tick(first)
		}
	}
	n := min(len(c.held[0]), len(antennas[0]), c.info.Chunk)
	for a, x := range c.held {
		c.held[a] = x[copy(antennas[a][:n], x):]
	}
	c.heldAt += radio.Tick(n)
	return n, c.heldAt - radio.Tick(n), nil
}

// readBalanced corrects the mixer of the first antenna, which is the one that was measured.
func (c *corrected) readBalanced(antennas [][]complex64) (int, radio.Tick, error) {
	n, at, err := c.device.Read(antennas)
	if err == nil && !c.info.Deaf {
		c.mapper.Apply(antennas[0][:n], c.rx)
	}
	return n, at, err
}

func (c *corrected) Write(burst [][]complex64, at radio.Tick) error {
	// The burst takes the device's ticks that fall within it, so bursts that touch do not overlap.
	place := func(t radio.Tick) (tick radio.Tick, after float64) {
		shift := float64(t)*(c.step-1) - c.delay
		return t + radio.Tick(math.Ceil(shift)), math.Ceil(shift) - shift
	}
	first, after := place(at)
	end, _ := place(at + radio.Tick(len(burst[0])))
	start := first - c.settle
	if c.free <= first {
		start = max(start, c.free)
	}
	for a, x := range burst {
		c.out[a] = slices.Grow(c.out[a][:0], int(end-start))[:end-start]
		clear(c.out[a][:first-start])
		y := c.out[a][first-start:]
		c.resample(y, x, after/c.step)
		c.mixer.Mix(y, y, int64(first))
		m := iq.Map{Gain: 1}
		if a == 0 {
			m = c.tx
		}
		c.mapper.Apply(c.out[a], c.scaled(m, y))
	}
	err := c.device.Write(c.out[:len(burst)], start)
	if err == nil {
		c.free = end
	}
	return err
}

// resample fills y from x, starting at a position within its first sample.
func (c *corrected) resample(y, x []complex64, position float64) {
	if c.filter == nil {
		copy(y, x)
		return
	}
	margin := c.margin()
	c.padded = slices.Grow(c.padded[:0], len(x)+2*margin)[:len(x)+2*margin]
	clear(c.padded[:margin])
	clear(c.padded[margin+copy(c.padded[margin:], x):])
	c.filter.Sample(y, c.padded, float64(margin)+position, 1/c.step)
}
