package ue

import (
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/ssb"
)

// The tracker's model, as standard deviations.
const (
	timingError   = 25e-9  // s, of one block's timing
	timingWander  = 60e-9  // s/√s, from motion and fading
	biasAtLock    = 0.1e-6 // between the carrier's error and the sample clock's
	biasWander    = 0.03e-6
	carrierWander = 0.05e-6 // per √s
	outlier       = 5
)

// clock maps the air's time to the working stream.
//
// One oscillator drives a radio's carrier and its samples, so the first block's frequency error
// already gives the drift. A Kalman filter on time and bias then learns how far that is untrue.
type clock struct {
	ofdm.Sampling
	centre nr.Hz

	valid  bool
	anchor nr.Tc   // a time on the air
	at     float64 // its place in the stream
	cfo    nr.Hz
	bias   float64

	timeVariance, covariance, biasVariance, cfoVariance float64
	// surprise is the sign of the last timing error if it was an outlier, or NaN after a lock.
	surprise float64
}

// set starts the clock with slot at a sample, and without any error.
func (c *clock) set(slot nr.Slot, at float64) {
	*c = clock{Sampling: c.Sampling, centre: c.centre, valid: true, anchor: c.Start(slot, 0), at: at}
}

// lock starts the clock from a block in a slot.
func (c *clock) lock(slot nr.Slot, b ssb.Block) {
	c.set(slot, b.Start)
	c.cfo, c.cfoVariance = b.CFO, square(float64(b.CFOError))
	c.timeVariance, c.biasVariance, c.surprise = square(timingError), square(biasAtLock), math.NaN()
	// A mistuned or digitally shifted recording has a frequency error but no drift.
	if e := b.DriftError + 1; math.Abs(float64(b.Drift)) < 3*float64(e) && math.Abs(float64(b.Drift-c.offset())) > outlier*float64(e) {
		c.bias = -float64(c.cfo / c.centre)
	}
}

// nudge moves a clock that was set, without making it drift.
func (c *clock) nudge(late float64, cfo nr.Hz) {
	c.at, c.cfo, c.bias = c.at+late, cfo, -float64(cfo/c.centre)
}

func square(x float64) float64 { return x * x }

// offset is how fast the source's carrier runs.
func (c *clock) offset() dsp.PPM { return dsp.PPM(1e6 * c.cfo / c.centre) }

// rate is the number of samples in a second of the air's time.
func (c *clock) rate() float64 { return float64(c.Rate()) / (1 + float64(c.cfo/c.centre) + c.bias) }

func (c *clock) sample(t nr.Tc) float64 { return c.at + (t-c.anchor).Seconds()*c.rate() }

func (c *clock) time(sample float64) nr.Tc {
	return c.anchor + nr.Tc((sample-c.at)/c.rate()*float64(nr.TcPerSecond))
}

// slotNear returns the slot whose start is nearest to a sample.
func (c *clock) slotNear(sample float64) nr.Slot { return c.SlotAt(c.time(sample) + c.Start(1, 0)/2) }

// numbers reports whether a block's MIB names the slot that is nearest by the clock.
func (c *clock) numbers(b ssb.Block) bool {
	dfn, index := c.Split(c.slotNear(b.Start))
	return dfn == b.MIB.DFN() && index == b.MIB.SlotIndex()
}

// expects reports whether a block is where the clock puts the slot that its MIB names.
func (c *clock) expects(b ssb.Block) bool {
	const worstDrift = 60e-6
	start := c.Start(c.slotNear(b.Start), 0)
	tolerance := 2*c.CP().Seconds() + worstDrift*math.Abs((start-c.anchor).Seconds())
	return c.numbers(b) && math.Abs(b.Start-c.sample(start)) < tolerance*c.rate()
}

// track corrects the clock by a block that it expects.
func (c *clock) track(b ssb.Block) {
	start := c.Start(c.slotNear(b.Start), 0)
	dt, predicted := (start - c.anchor).Seconds(), c.sample(start)
	if dt <= 0 {
		return
	}
	late := (b.Start - predicted) / c.rate()
	// A positive bias makes the source early, hence the signs.
	c.timeVariance += dt*dt*c.biasVariance - 2*dt*c.covariance + dt*square(timingWander)
	c.covariance -= dt * c.biasVariance
	c.biasVariance += dt * square(biasWander)
	c.allowFor(late, dt)
	total := c.timeVariance + square(timingError)
	timeGain, biasGain := c.timeVariance/total, c.covariance/total
	c.anchor, c.at = start, predicted+timeGain*late*c.rate()
	c.bias += biasGain * late
	c.biasVariance -= biasGain * c.covariance
	c.timeVariance, c.covariance = (1-timeGain)*c.timeVariance, (1-timeGain)*c.covariance
	c.trackCarrier(b, dt)
}

// allowFor widens the model for an outlier. One alone is a step, as when another path becomes the
// first. Two of one sign, or one straight after the lock, are a wrong rate.
func (c *clock) allowFor(late, dt float64) {
	previous := c.surprise
	if c.surprise = 0; square(late) < square(outlier)*(c.timeVariance+square(timingError)) {
		return
	}
	c.surprise = math.Copysign(1, late)
	wide := 100 * square(late)
	c.timeVariance += wide
	if previous == c.surprise || math.IsNaN(previous) {
		c.covariance -= wide / dt
		c.biasVariance += wide / square(dt)
	}
}

func (c *clock) trackCarrier(b ssb.Block, dt float64) {
	change, noise := float64(b.CFO-c.cfo), square(float64(b.CFOError))
	c.cfoVariance += dt * square(carrierWander*float64(c.centre))
	if square(change) > square(outlier)*(c.cfoVariance+noise) {
		c.cfoVariance += square(change)
	}
	gain := c.cfoVariance / (c.cfoVariance + noise)
	c.cfo += nr.Hz(gain * change)
	c.cfoVariance *= 1 - gain
}
