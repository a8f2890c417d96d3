// Package sim is a simulated air interface. Its radios meet only through samples: summed, delayed,
// attenuated and faded, each with its own oscillator error, and deaf while they send.
//
// The air runs in lock-step on one goroutine: always read from the radio that Next returns. The
// result then depends on the seed alone.
package sim

import (
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/slphy/slphy/dsp"
)

// Config describes the air.
type Config struct {
	Rate, Centre dsp.Hz
	Chunk        int // samples in one step
	Seed         uint64
}

// Link is the channel from one radio to another. The zero value is a perfect cable.
type Link struct {
	Loss   dsp.DB
	Delay  time.Duration
	Shift  dsp.Hz // added to the oscillators' own difference
	Fading dsp.Fading
}

// Air joins radios.
type Air struct {
	config  Config
	radios  []*Radio
	filter  *dsp.Interpolator
	bursts  []*burst
	spare   []*burst
	scratch []complex64
	rng     *rand.Rand
}

// burst is a transmission, with silence on both sides for the filter to run into.
type burst struct {
	from     *Radio
	at, n    int64
	antennas [][]complex64
}

var sharedFilter = sync.OnceValue(func() *dsp.Interpolator { return dsp.NewRateInterpolator(1) })

// New returns an air without radios.
func New(c Config) *Air {
	return &Air{config: c, filter: sharedFilter(), scratch: dsp.Make(c.Chunk), rng: rand.New(rand.NewPCG(c.Seed, 0))}
}

// Connect sets the link from one radio to another.
func (a *Air) Connect(from, to *Radio, l Link) {
	to.connect(from, l)
}

// Next returns the open radio that is furthest behind, or nil if all are closed.
func (a *Air) Next() (next *Radio) {
	for _, r := range a.radios {
		if r.listens() && (next == nil || r.now() < next.now()) {
			next = r
		}
	}
	return next
}

// padding is the silence that the filter and the longest echo can reach into.
func (a *Air) padding() int { return 2*a.filter.Reach() + 2 + a.echo() }

func (a *Air) echo() int { return int(dsp.LongestEcho.Seconds()*float64(a.config.Rate)) + 1 }

func (a *Air) queue(from *Radio, samples [][]complex64, at int64) {
	if len(a.spare) == 0 {
		a.spare = append(a.spare, &burst{})
	}
	b := a.spare[len(a.spare)-1]
	a.spare = a.spare[:len(a.spare)-1]
	b.from, b.at, b.n = from, at, int64(len(samples[0]))
	b.antennas = slices.Grow(b.antennas[:0], len(samples))[:len(samples)]
	for i, x := range samples {
		size := len(x) + 2*a.padding()
		b.antennas[i] = slices.Grow(b.antennas[i][:0], size)[:size]
		clear(b.antennas[i])
		copy(b.antennas[i][a.padding():], x)
	}
	a.bursts = append(a.bursts, b)
}

// retire recycles the bursts that every radio has heard out.
func (a *Air) retire() {
	a.bursts = slices.DeleteFunc(a.bursts, func(b *burst) bool {
		for _, r := range a.radios {
			if r.listens() && r.position(b, r.next) < float64(b.n+int64(a.padding())) {
				return false
			}
		}
		a.spare = append(a.spare, b)
		return true
	})
}
