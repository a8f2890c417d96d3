package scenario

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/sim"
)

// interferer sends bursts of band-limited noise.
type interferer struct {
	configs.Interferer
	radio     *sim.Radio
	random    *rand.Rand
	noise     []complex64
	piece     [1][]complex64
	next, end int64 // of the present burst, in samples
}

// newInterferer is for a level in dBFS at the receivers.
func newInterferer(c configs.Interferer, r *sim.Radio, level nr.DB, seed uint64) *interferer {
	const length = 1 << 16
	info := r.Info()
	edge := float64(c.Width / 2 / info.Rate)
	filter := dsp.NewInterpolator(edge, edge+0.03, true)
	white, i := dsp.Make(length+2*filter.Reach()), &interferer{Interferer: c, radio: r, random: rand.New(rand.NewPCG(seed, 0)), noise: dsp.Make(length)}
	dsp.NewNoise(seed, math.MaxUint32).Add(white, 1)
	filter.Sample(i.noise, white, float64(filter.Reach()), 1)
	var m dsp.Mixer
	m.Tune(float64((c.Centre - info.Centre) / info.Rate))
	m.Mix(i.noise, i.noise, 0)
	dsp.Scale(i.noise, i.noise, dsp.Real(math.Sqrt(level.Power()*length/dsp.Energy(i.noise))))
	i.end = max(i.samples(c.Start), int64(info.Lead))
	i.next = i.end
	return i
}

func (i *interferer) samples(d time.Duration) int64 {
	return int64(d.Seconds() * float64(i.radio.Info().Rate))
}

func (i *interferer) draw(mean time.Duration) int64 {
	return int64(float64(i.samples(mean)) * (0.5 + i.random.Float64()))
}

// send keeps the air supplied a little beyond a time.
func (i *interferer) send(now time.Duration) error {
	chunk := int64(i.radio.Info().Chunk)
	for i.next < i.samples(now)+2*chunk && (i.Stop == 0 || i.next < i.samples(i.Stop)) {
		if i.next == i.end {
			i.next += i.draw(i.Gap)
			i.end = i.next + i.draw(i.Burst)
			continue
		}
		n := int(min(i.end-i.next, 4*chunk))
		i.piece[0] = i.noise[i.random.IntN(len(i.noise)-n+1):][:n]
		if err := i.radio.Write(i.piece[:], radio.Tick(i.next)); err != nil {
			return err
		}
		i.next += int64(n)
	}
	return nil
}
