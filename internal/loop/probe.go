package loop

import (
	"context"
	"math"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/calfile"
	"github.com/slphy/slphy/internal/iq"
	"github.com/slphy/slphy/internal/txmeas"
)

// Probe returns n samples of noise at a level in dBFS, which fills a width around the centre.
func (s *Session) Probe(n int, width dsp.Hz, level dsp.DB, seed uint64) []complex64 {
	const skirt, fade = 0.1, 8 // of the width; cycles at the width
	half := 0.5 * min(float64(width/s.Rate), txmeas.Usable)
	filter := dsp.NewInterpolator((1-skirt)*half, (1+skirt)*half, true)
	white, x := dsp.Make(n+2*filter.Reach()), dsp.Make(n)
	dsp.NewNoise(seed, uint64(n)).Add(white, 1)
	filter.Sample(x, white, float64(filter.Reach()), 1)
	// Steps at its ends would spread it beyond the width.
	for i, ramp := 0, min(int(fade/(2*half)), n/2); i < ramp; i++ {
		w := dsp.Real(0.5 - 0.5*math.Cos(math.Pi*(float64(i)+0.5)/float64(ramp)))
		x[i], x[n-1-i] = w*x[i], w*x[n-1-i]
	}
	dsp.Scale(x, x, dsp.Real(math.Sqrt(level.Power()*float64(n)/dsp.Energy(x))))
	return x
}

// Link is what first contact around the loop shows.
type Link struct {
	txmeas.Fit           // its delay is the loop's
	DC         complex64 // the receiver's, which is taken out of Idle
	Idle       []complex64
	Received   dsp.DB // dBFS, of a burst at calfile.Level
}

// Connect makes sure that the radio hears itself, without clipping, and finds the delay.
func (s *Session) Connect(ctx context.Context, a *txmeas.Analyser, width dsp.Hz, seed uint64) (*Link, error) {
	const idle, length = 8 * time.Millisecond, 500 * time.Microsecond
	probe, reach := s.Probe(s.Samples(length), width, calfile.Level, seed), int(calfile.MaxDelay*float64(s.Rate))
	at := s.Samples(idle)
	heard, err := s.Record(ctx, []Burst{s.Settled(at, probe)}, at+len(probe)+reach)
	if err != nil {
		return nil, err
	}
	if Clips(heard) {
		return nil, Failf("the receiver clips: add attenuation, or lower a gain")
	}
	l := &Link{DC: iq.Mean(heard[:at-reach])}
	var mapper iq.Mapper
	mapper.Apply(heard, iq.Map{Gain: 1, DC: -l.DC})
	if l.Fit = a.Compare(heard[at-reach:], probe); !l.Heard() {
		if mapper.Apply(heard, iq.Map{Image: 1}); a.Compare(heard[at-reach:], probe).Heard() {
			return nil, Failf("the radio hears its mirror image: I and Q are swapped in one direction")
		}
		return nil, Failf("the radio does not hear itself: check the cable, the antenna ports and the gains, and that both directions share one reference clock")
	}
	l.Delay -= float64(reach)
	l.Idle, l.Received = heard[:at-reach], calfile.Level+l.Level()
	return l, nil
}

// Settled returns a burst that holds x at a time, after enough silence for any transmitter to settle.
func (s *Session) Settled(at int, x []complex64) Burst {
	silence := int(calfile.MaxSettling * float64(s.Rate))
	return Burst{at - silence, append(make([]complex64, silence, silence+len(x)), x...)}
}

// Clips reports whether samples reach a converter's full scale.
func Clips(x []complex64) bool {
	const fullScale = 0.98
	for _, v := range x {
		if real(v)*real(v) > fullScale*fullScale || imag(v)*imag(v) > fullScale*fullScale {
			return true
		}
	}
	return false
}

// Echo sends a burst, and returns what comes back of it from margin samples before to margin after.
func (s *Session) Echo(ctx context.Context, l *Link, burst []complex64, margin int) ([]complex64, error) {
	delay := int(math.Round(l.Delay))
	at := margin + max(-delay, 0)
	heard, err := s.Record(ctx, []Burst{{at, burst}}, at+delay+len(burst)+margin)
	if err != nil {
		return nil, err
	}
	return heard[at+delay-margin:], nil
}

// RemoveDC takes the receiver's DC out of x.
func (l *Link) RemoveDC(x []complex64) { new(iq.Mapper).Apply(x, iq.Map{Gain: 1, DC: -l.DC}) }
