package dsp

import (
	"math"

	"github.com/slphy/slphy/internal/history"
)

// Converter shifts a stream in frequency, then filters and resamples it. It adds no delay: output
// m is the input at index m·step.
type Converter struct {
	mixer  Mixer
	filter *Interpolator // nil where the rate is kept
	step   float64
	in     *history.Ring
	out    []complex64
	next   int64
}

// NewConverter shifts by shift turns per input sample, and takes step input samples for each
// output through filter, which may be nil if step is 1. Push takes at most chunk samples.
func NewConverter(shift, step float64, filter *Interpolator, chunk int) *Converter {
	c := &Converter{filter: filter, step: step}
	c.mixer.Tune(shift)
	reach := c.Reach()
	c.in = history.New(2*reach+int(step)+2, max(chunk, reach))
	c.out = Make(int(float64(max(chunk, reach))/step) + 2)
	return c
}

// Reach is how many input samples the output lags behind.
func (c *Converter) Reach() int {
	if c.filter == nil {
		return 0
	}
	return c.filter.Reach()
}

// MaxOutput is the most that Push or Flush returns.
func (c *Converter) MaxOutput() int { return len(c.out) }

// Push takes the samples from index at, and returns the output that they complete and its first
// index. The output is valid until the next call. A jump in at starts the stream anew.
func (c *Converter) Push(x []complex64, at int64) (out []complex64, outAt int64) {
	if c.filter == nil {
		if c.mixer.step == 0 {
			return x, at
		}
		c.mixer.Mix(c.out[:len(x)], x, at)
		return c.out[:len(x)], at
	}
	if at != c.in.End() {
		c.in.Restart(at)
		c.next = int64(math.Ceil(float64(at) / c.step))
	}
	c.mixer.Mix(c.in.Extend(len(x)), x, at)
	return c.drain()
}

// Flush ends the stream with silence and returns the output still held back.
func (c *Converter) Flush() (out []complex64, outAt int64) {
	if c.filter == nil {
		return nil, 0
	}
	clear(c.in.Extend(c.Reach()))
	return c.drain()
}

func (c *Converter) drain() (out []complex64, outAt int64) {
	reach := int64(c.Reach())
	first := float64(c.next) * c.step
	n := int(math.Ceil((float64(c.in.End()-reach) - first) / c.step))
	if n <= 0 {
		return nil, c.next
	}
	from := int64(math.Floor(first)) - reach
	c.filter.Sample(c.out[:n], c.in.Span(from, int(c.in.End()-from)), first-float64(from), c.step)
	c.next += int64(n)
	return c.out[:n], c.next - int64(n)
}
