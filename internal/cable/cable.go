// Package cable is a simulated radio whose transmitter is wired to its own receiver through an
// attenuator. It has the impairments and faults of real ones, and its time passes as it is read.
package cable

import (
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/iq"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
)

const (
	maxTxGain, maxRxGain dsp.DB = 60, 40
	gainStep             dsp.DB = 0.5
	firstRxGain          dsp.DB = 20
	// rxFullScale is the power that reads as 0 dBFS without gain.
	rxFullScale nr.DBm = 34
	// lostAtOnce is the length of an overflow or a slip.
	lostAtOnce = 100 * time.Microsecond
	chunkTime  = 50 * time.Microsecond
)

// Cable is a radio.Radio, a radio.Monitor and a radio.Amplifier. It is full duplex.
type Cable struct {
	options Options
	info    radio.Info
	rng     *rand.Rand
	noise   *dsp.Noise
	filter  *dsp.Interpolator
	mapper  iq.Mapper
	rx, tx  radio.Gain

	now, hidden radio.Tick // the timestamps are hidden samples behind
	free        radio.Tick // the end of the last burst
	overflows   radio.Tick
	arriving    []signal
	faults      []radio.Fault
	meter       nr.DBm
	closed      bool
}

// signal is what reaches the receiver's connector, with a power of 1 for 0 dBm.
type signal struct {
	at      radio.Tick
	samples []complex64
}

// New returns a cable at a rate and a frequency.
func New(o Options, rate, centre dsp.Hz, seed uint64) *Cable {
	c := &Cable{
		options: o, info: radio.Info{Rate: rate, Centre: centre, Antennas: 1, TxAntennas: 1, Driver: "sim", Serial: o.Serial},
		rng: rand.New(rand.NewPCG(seed, 0)), noise: dsp.NewNoise(seed, 0), filter: dsp.NewRateInterpolator(1),
		rx: radio.Gain{Value: firstRxGain, Max: maxRxGain, Step: gainStep}, tx: radio.Gain{Max: maxTxGain, Step: gainStep},
	}
	c.info.Chunk, c.info.Lead = int(max(c.ticks(chunkTime), 1)), c.ticks(o.Lead)
	if set(&c.tx, o.TxGain); o.FixedGain {
		c.rx, c.tx = radio.Gain{Value: c.rx.Value, Min: c.rx.Value, Max: c.rx.Value}, radio.Gain{Value: c.tx.Value, Min: c.tx.Value, Max: c.tx.Value}
	}
	return c
}

func (c *Cable) ticks(d time.Duration) radio.Tick {
	return radio.Tick(math.Round(d.Seconds() * float64(c.info.Rate)))
}

// Info implements radio.Radio.
func (c *Cable) Info() radio.Info { return c.info }

// Close implements radio.Radio.
func (c *Cable) Close() error {
	c.closed = true
	return nil
}

// Gains implements radio.Amplifier.
func (c *Cable) Gains() (rx, tx radio.Gain) { return c.rx, c.tx }

// SetRxGain implements radio.Amplifier.
func (c *Cable) SetRxGain(g dsp.DB) error {
	set(&c.rx, g)
	return nil
}

// SetTxGain implements radio.Amplifier.
func (c *Cable) SetTxGain(g dsp.DB) error {
	set(&c.tx, g)
	return nil
}

func set(g *radio.Gain, to dsp.DB) {
	g.Value = min(max(gainStep*dsp.DB(math.Round(float64(to/gainStep))), g.Min), g.Max)
}

// actual is the gain that a setting gives. Its error belongs to the device, and not to the seed.
func (c *Cable) actual(g radio.Gain) dsp.DB {
	wrong := 2*rand.New(rand.NewPCG(uint64(g.Value/gainStep), uint64(g.Max))).Float64() - 1
	return g.Value + c.options.GainError*dsp.DB(wrong)
}

// RxFullScale is the true power at the receiver's connector that reads as 0 dBFS.
func (c *Cable) RxFullScale() nr.DBm { return rxFullScale.Plus(-c.actual(c.rx)) }

// Meter is the true mean power of the last burst, at the transmitter's connector.
func (c *Cable) Meter() nr.DBm { return c.meter }

// Fault implements radio.Monitor.
func (c *Cable) Fault() (f radio.Fault, ok bool) {
	if len(c.faults) == 0 {
		return f, false
	}
	f, c.faults = c.faults[0], c.faults[1:]
	return f, true
}

func (c *Cable) report(kind radio.FaultKind, at radio.Tick) {
	const kept = 1024
	if len(c.faults) < kept {
		c.faults = append(c.faults, radio.Fault{Kind: kind, At: at})
	}
}

// mixer has its DC and its image at angles that no correction gets right by accident.
func mixer(dc, image dsp.DB, turns float64) iq.Map {
	return iq.Map{Gain: 1, Image: dsp.Real(image.Amplitude()) * dsp.Phasor(turns), DC: dsp.Real(dc.Amplitude()) * dsp.Phasor(2*turns)}
}

// Read implements radio.Radio.
func (c *Cable) Read(antennas [][]complex64) (int, radio.Tick, error) {
	if c.closed {
		return 0, 0, io.EOF
	}
	c.lose()
	x := antennas[0][:min(len(antennas[0]), c.info.Chunk)]
	at, end := c.now, c.now+radio.Tick(len(x))
	clear(x)
	gain := dsp.Real(dsp.DB(-c.RxFullScale()).Amplitude())
	c.arriving = slices.DeleteFunc(c.arriving, func(s signal) bool {
		last := s.at + radio.Tick(len(s.samples))
		if from, to := max(s.at, at), min(last, end); from < to {
			dsp.AddScaled(x[from-at:to-at], s.samples[from-s.at:], gain)
		}
		return last <= end
	})
	c.noise.Add(x, c.options.Noise.Power())
	c.mapper.Apply(x, mixer(c.options.RxDC, c.options.RxImage, 0.31))
	if c.options.Swap {
		c.mapper.Apply(x, iq.Map{Image: 1i})
	}
	clip(x)
	c.now = end
	return len(x), at - c.hidden, nil
}

// lose drops the samples of an overflow or a slip that is due.
func (c *Cable) lose() {
	lost := c.ticks(lostAtOnce)
	if every := c.ticks(c.options.Overflow); every > 0 && c.now/every > c.overflows {
		c.report(radio.Overflow, c.now-c.hidden)
		c.overflows, c.now = c.overflows+1, c.now+lost
	}
	if every := c.ticks(c.options.Slip); every > 0 && c.now/every > c.hidden/lost {
		c.hidden, c.now = c.hidden+lost, c.now+lost
	}
}

// clip is a converter's full scale.
func clip(x []complex64) {
	const piece = 256
	for ; len(x) > 0; x = x[min(piece, len(x)):] {
		if y := x[:min(piece, len(x))]; dsp.Energy(y) > 1 {
			for i, v := range y {
				y[i] = complex(min(max(real(v), -1), 1), min(max(imag(v), -1), 1))
			}
		}
	}
}

// Write implements radio.Radio. As on a USRP, a burst that is too close to be carried to the device
// is accepted, and then reported as a fault.
func (c *Cable) Write(burst [][]complex64, at radio.Tick) error {
	switch {
	case c.closed:
		return errors.New("the simulated cable is closed")
	case len(burst) != 1:
		return errors.New("the simulated cable has one antenna")
	case at < c.now-c.hidden:
		return radio.ErrLate
	case at < c.free:
		return errors.New("a burst overlaps the one before it")
	case at < c.now+c.ticks(c.options.Latency):
		c.report(radio.Late, at)
		return nil
	}
	c.free = at + radio.Tick(len(burst[0]))
	c.send(burst[0], at)
	return nil
}
