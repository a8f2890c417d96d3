// Package intake undoes what cheap radios and careless tools do to a recording: a spike at its centre,
// and swapped I and Q.
package intake

import (
	"math"
	"slices"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/iq"
	"github.com/slphy/slphy/radio"
)

const (
	// The DC is measured over a window of blocks, each about as long as a symbol.
	blockRate    = 30 * dsp.KHz
	windowBlocks = 128
	fewestBlocks = 8
)

// Cleaner is a recording without its DC. It reads a few milliseconds ahead, so it is not for live radios.
type Cleaner struct {
	radio.Radio
	// Mirror swaps the spectrum's sides, as swapping I and Q does.
	Mirror bool
	// Spike is the largest DC that was taken out, as a power.
	Spike float64
	// Invalid counts the samples that are not finite numbers. They are passed on.
	Invalid int64

	block        int
	window, view [][]complex64
	pieces       []piece // of the window, that are still to be read
	store        []piece
	used         int
	dc           []complex64
	means        [][]complex64 // of each antenna's blocks
	scratch      []float64
	mapper       iq.Mapper
	err          error // after the window
}

// piece is samples without a gap.
type piece struct {
	at radio.Tick
	n  int
}

// NewCleaner wraps a recording.
func NewCleaner(r radio.Radio) *Cleaner {
	info := r.Info()
	c := &Cleaner{Radio: r, block: int(info.Rate / blockRate), view: make([][]complex64, info.Antennas), dc: make([]complex64, info.Antennas), means: make([][]complex64, info.Antennas)}
	for range info.Antennas {
		c.window = append(c.window, dsp.Make(c.block*windowBlocks))
	}
	return c
}

// Read implements radio.Radio.
func (c *Cleaner) Read(antennas [][]complex64) (int, radio.Tick, error) {
	if len(c.pieces) == 0 && c.err == nil {
		c.fill()
	}
	if len(c.pieces) == 0 {
		return 0, 0, c.err
	}
	p := &c.pieces[0]
	n, at := min(len(antennas[0]), p.n), p.at
	for a, x := range c.window {
		if copy(antennas[a], x[c.used:][:n]); c.Mirror {
			conjugate(antennas[a], antennas[a][:n])
		}
	}
	if c.used, p.at, p.n = c.used+n, at+radio.Tick(n), p.n-n; p.n == 0 {
		c.pieces = c.pieces[1:]
	}
	return n, at, nil
}

// Restore gives an antenna's samples, as they were last read, their DC back.
func (c *Cleaner) Restore(x []complex64, antenna int) {
	dc := c.dc[antenna]
	if c.Mirror {
		dc = dsp.Conj(dc)
	}
	c.mapper.Apply(x, iq.Map{Gain: 1, DC: dc})
}

func conjugate(dst, x []complex64) {
	for i, v := range x {
		dst[i] = dsp.Conj(v)
	}
}

func (c *Cleaner) fill() {
	held, averaged := 0, 0
	for a := range c.means {
		c.means[a] = c.means[a][:0]
	}
	for c.store = c.store[:0]; held < len(c.window[0]); {
		for a, x := range c.window {
			c.view[a] = x[held:]
		}
		n, at, err := c.Radio.Read(c.view)
		if c.err = err; err != nil {
			break
		}
		c.store, held = append(c.store, piece{at, n}), held+n
		for ; averaged+c.block <= held; averaged += c.block { // while they are in the cache
			c.average(averaged, averaged+c.block)
		}
	}
	if averaged < held {
		c.average(averaged, held)
	}
	c.pieces, c.used = c.store, 0
	for a, x := range c.window {
		if dc, known := c.measure(c.means[a]); known {
			c.dc[a], c.Spike = dc, max(c.Spike, dsp.Abs2(dc))
		}
		c.mapper.Apply(x[:held], iq.Map{Gain: 1, DC: -c.dc[a]})
	}
}

// average takes the mean of a block, on each antenna where it has one.
func (c *Cleaner) average(from, to int) {
	finite := func(v complex64) bool { return dsp.Abs2(v) <= math.MaxFloat64 }
	for a, x := range c.window {
		if mean := iq.Mean(x[from:to]); finite(mean) {
			c.means[a] = append(c.means[a], mean)
			continue
		}
		for _, v := range x[from:to] {
			if !finite(v) {
				c.Invalid++
			}
		}
	}
}

// measure finds a DC that the blocks agree on. The subcarrier at the centre changes from one symbol to
// the next, so a clean recording has none and is left exactly as it is.
func (c *Cleaner) measure(means []complex64) (dc complex64, known bool) {
	if len(means) < fewestBlocks {
		return 0, false
	}
	dc = complex(float32(c.median(means, func(v complex64) float64 { return float64(real(v)) })), float32(c.median(means, func(v complex64) float64 { return float64(imag(v)) })))
	if spread := c.median(means, func(v complex64) float64 { return dsp.Abs2(v - dc) }); dsp.Abs2(dc) <= 2*spread {
		return 0, true
	}
	return dc, true
}

func (c *Cleaner) median(means []complex64, of func(complex64) float64) float64 {
	c.scratch = c.scratch[:0]
	for _, v := range means {
		c.scratch = append(c.scratch, of(v))
	}
	slices.Sort(c.scratch)
	return c.scratch[len(c.scratch)/2]
}
