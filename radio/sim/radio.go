package sim

import (
	"errors"
	"io"
	"math"
	"slices"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
)

// Device describes one radio on the air.
type Device struct {
	Error    dsp.PPM       // of the one oscillator behind its carrier and its sample clock
	Start    time.Duration // when its clock reads 0
	Noise    float64       // power per sample
	Antennas int           // that receive; 0 means 1
	SendOnly bool          // it is never read, so the air does not wait for it
	// Separate makes each antenna a channel of its own, which hears only the same channel of others.
	Separate bool
	Epoch    time.Time // if set, it has GNSS, and this is the time at which the air starts
	// FullScale, if not 0, is the power in dBm that it reads as 0 dBFS.
	FullScale dsp.DB
}

// Radio is a radio.Radio on the air.
type Radio struct {
	air    *Air
	device Device
	noise  *dsp.Noise
	paths  map[*Radio]*path
	next   int64
	hold   int64 // where a burst of its own may start; void once it has read past
	closed bool
}

// path is a link, seen from its receiver.
type path struct {
	Link
	offset dsp.Mixer
	taps   []dsp.Tap
}

// Add puts a radio on the air.
func (a *Air) Add(d Device) *Radio {
	d.Antennas = max(d.Antennas, 1)
	r := &Radio{air: a, device: d, noise: dsp.NewNoise(a.config.Seed, uint64(len(a.radios))), paths: map[*Radio]*path{}, hold: -1}
	a.radios = append(a.radios, r)
	for _, other := range a.radios {
		r.connect(other, Link{})
		other.connect(r, Link{})
	}
	// Room for what one radio usually has in flight. The air grows if it needs more.
	for range 4 {
		a.spare = append(a.spare, &burst{antennas: [][]complex64{dsp.Make(9 * a.config.Chunk), dsp.Make(9 * a.config.Chunk)}})
	}
	a.bursts = slices.Grow(a.bursts, len(a.spare))
	return r
}

// Info implements radio.Radio. The lead is what lock-step needs: no radio is more than one step
// ahead of another, and the filter looks a little further.
func (r *Radio) Info() radio.Info {
	c := r.air.config
	info := radio.Info{
		Rate: c.Rate, Centre: c.Centre, Antennas: r.device.Antennas, TxAntennas: radio.MaxAntennas, Chunk: c.Chunk, Lead: radio.Tick(c.Chunk + 2*r.air.filter.Reach()),
		RxFullScale: r.device.FullScale, RxCalibrated: r.device.FullScale != 0,
	}
	if !r.device.Epoch.IsZero() {
		info.Epoch = r.device.Epoch.Add(r.device.Start)
	}
	return info
}

// Hold implements radio.Holder. No other radio then reads past that moment, so all hear the burst
// whole, but for the filter's ringing before it.
func (r *Radio) Hold(at radio.Tick) { r.hold = int64(at) }

// readable is how many samples r may read before it reaches another radio's hold. It is at least 1,
// since r is the furthest behind.
func (r *Radio) readable() int {
	n := r.air.config.Chunk
	for _, other := range r.air.radios {
		if other != r && other.listens() && other.hold > other.next {
			const rounding = 1e-4 // with equal clocks, it would cost the burst its first sample
			n = min(n, max(int(math.Ceil((other.time(other.hold)-r.now())*r.rate()-rounding)), 1))
		}
	}
	return n
}

// Now is the true time of the next sample to be read.
func (r *Radio) Now() time.Duration { return time.Duration(r.now() * 1e9) }

func (r *Radio) now() float64 { return r.time(r.next) }

func (r *Radio) rate() float64 {
	return float64(r.air.config.Rate + r.device.Error.Of(r.air.config.Rate))
}

func (r *Radio) time(tick int64) float64 { return r.device.Start.Seconds() + float64(tick)/r.rate() }

func (r *Radio) listens() bool { return !r.closed && !r.device.SendOnly }

func (r *Radio) connect(from *Radio, l Link) {
	p := &path{Link: l, taps: l.Fading.Taps(r.air.rng, r.air.config.Rate)}
	p.offset.Tune(float64(l.Shift+(from.device.Error-r.device.Error).Of(r.air.config.Centre)) / r.rate())
	r.paths[from] = p
}

// Skip loses samples, as an overflow does.
func (r *Radio) Skip(n radio.Tick) { r.next += int64(n) }

// position says which sample of a burst reaches r at one of its ticks.
func (r *Radio) position(b *burst, tick int64) float64 {
	lag := r.device.Start - b.from.device.Start - r.paths[b.from].Delay
	return float64(tick)*(b.from.rate()/r.rate()) + lag.Seconds()*b.from.rate() - float64(b.at)
}

// Read implements radio.Radio.
func (r *Radio) Read(antennas [][]complex64) (int, radio.Tick, error) {
	if r.closed {
		return 0, 0, io.EOF
	}
	antennas = antennas[:r.device.Antennas]
	n, at := min(len(antennas[0]), r.readable()), r.next
	for _, x := range antennas {
		clear(x[:n])
	}
	for _, b := range r.air.bursts {
		if b.from != r {
			r.hear(antennas, n, b)
		}
	}
	for _, x := range antennas {
		for _, b := range r.air.bursts {
			if from, to := max(b.at-at, 0), min(b.at+b.n-at, int64(n)); b.from == r && from < to {
				clear(x[from:to])
			}
		}
		if r.device.Noise > 0 {
			r.noise.Add(x[:n], r.device.Noise)
		}
	}
	r.next += int64(n)
	r.air.retire()
	return n, radio.Tick(at), nil
}

// hear adds what reaches r of a burst to the next n samples.
func (r *Radio) hear(antennas [][]complex64, n int, b *burst) {
	first, step, reach := r.position(b, r.next), b.from.rate()/r.rate(), float64(r.air.filter.Reach())
	from, to := int(max(math.Ceil((-reach-first)/step), 0)), int(min((float64(b.n+int64(r.air.echo()))+reach-first)/step, float64(n)))
	if from >= to {
		return
	}
	p, y := r.paths[b.from], r.air.scratch[:to-from]
	first += float64(from)*step + float64(r.air.padding())
	gain, seconds := (-p.Loss).Amplitude(), r.time(r.next+int64(from))
	for tx, x := range b.antennas {
		for i := range p.taps {
			r.air.filter.Sample(y, x, first-p.taps[i].Delay.Seconds()*r.rate(), step)
			p.offset.Mix(y, y, r.next+int64(from))
			for rx, out := range antennas {
				if rx == tx || !r.device.Separate {
					p.taps[i].Add(out[from:to], y, tx, rx, gain, seconds)
				}
			}
		}
		if len(p.taps) > 0 {
			continue
		}
		if step == 1 && first == math.Round(first) {
			copy(y, x[int(first):])
		} else {
			r.air.filter.Sample(y, x, first, step)
		}
		p.offset.Mix(y, y, r.next+int64(from))
		for rx, out := range antennas {
			// The static 2×2 channel has orthogonal columns, so that two layers can be told apart.
			if rx == tx || !r.device.Separate {
				dsp.AddScaled(out[from:to], y, dsp.Real(gain*float64(1-2*(tx&rx))))
			}
		}
	}
}

var errClosed = errors.New("the simulated radio is closed")

// Write implements radio.Radio.
func (r *Radio) Write(samples [][]complex64, at radio.Tick) error {
	switch {
	case r.closed:
		return errClosed
	case at < radio.Tick(r.next)+r.Info().Lead && (r.hold != r.next || int64(at) < r.hold):
		return radio.ErrLate
	}
	r.air.queue(r, samples, int64(at))
	return nil
}

// Close takes the radio off the air. What it has queued still goes out.
func (r *Radio) Close() error {
	r.closed = true
	return nil
}
