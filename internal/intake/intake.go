// Package intake undoes what cheap radios and careless tools do to a recording: a spike at its centre,
// and swapped I and Q.
package intake

import (
	"runtime"
	"sync"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/iq"
	"github.com/slphy/slphy/radio"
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

	info    radio.Info
	now     *window
	next    *window // being filled beside the reading of now, or nil
	filling sync.WaitGroup
	mapper  iq.Mapper
}

// NewCleaner wraps a recording.
func NewCleaner(r radio.Radio) *Cleaner {
	return &Cleaner{Radio: r, info: r.Info(), now: newWindow(r.Info())}
}

// Info implements radio.Radio.
func (c *Cleaner) Info() radio.Info { return c.info }

// ReadAhead has a second core read the recording, if there is one. It comes before the first Read, and is
// for recordings that never wait for input. Nothing else may use the recording until Wait has returned.
func (c *Cleaner) ReadAhead() {
	if runtime.GOMAXPROCS(0) > 1 {
		c.next = newWindow(c.info)
		c.fillNext()
	}
}

// Wait waits for any reading ahead.
func (c *Cleaner) Wait() { c.filling.Wait() }

func (c *Cleaner) fillNext() {
	copy(c.next.dc, c.now.dc)
	c.filling.Go(func() { c.next.fill(c.Radio) })
}

func (c *Cleaner) advance() {
	if c.next == nil {
		c.now.fill(c.Radio)
	} else {
		c.Wait()
		if c.now, c.next = c.next, c.now; c.now.err == nil {
			c.fillNext()
		}
	}
	c.Invalid += c.now.invalid
	for _, dc := range c.now.dc {
		c.Spike = max(c.Spike, dsp.Abs2(dc))
	}
}

// Read implements radio.Radio.
func (c *Cleaner) Read(antennas [][]complex64) (int, radio.Tick, error) {
	if len(c.now.pieces) == 0 && c.now.err == nil {
		c.advance()
	}
	w := c.now
	if len(w.pieces) == 0 {
		return 0, 0, w.err
	}
	p := &w.pieces[0]
	n, at := min(len(antennas[0]), p.n), p.at
	for a, x := range w.samples {
		if copy(antennas[a], x[w.used:][:n]); c.Mirror {
			conjugate(antennas[a], antennas[a][:n])
		}
	}
	if w.used, p.at, p.n = w.used+n, at+radio.Tick(n), p.n-n; p.n == 0 {
		w.pieces = w.pieces[1:]
	}
	return n, at, nil
}

// Restore gives an antenna's samples, as they were last read, their DC back.
func (c *Cleaner) Restore(x []complex64, antenna int) {
	dc := c.now.dc[antenna]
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
