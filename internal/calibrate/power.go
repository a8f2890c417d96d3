package calibrate

import (
	"context"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/calfile"
	"github.com/slphy/slphy/internal/iq"
	"github.com/slphy/slphy/internal/loop"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
)

// SendForMeter sends noise at calfile.Level without a pause, over a width around the centre. If l is
// not nil, the mixer is corrected by it, so that the meter reads what a UE would send.
func SendForMeter(ctx context.Context, r radio.Radio, l *calfile.Loop, width dsp.Hz, d time.Duration, seed uint64) error {
	s := loop.New(r)
	x := s.Probe(s.Samples(time.Millisecond), width, calfile.Level, seed)
	if l != nil {
		new(iq.Mapper).Apply(x, l.TX.Map().Inverse())
	}
	bursts := make([]loop.Burst, max(d/time.Millisecond, 1))
	for i := range bursts {
		bursts[i] = loop.Burst{At: i * len(x), Samples: x}
	}
	if err := s.CatchUp(ctx, 0); err != nil {
		return err
	}
	troubles, err := s.Play(ctx, bursts, s.SafeLead(), nil)
	// One burst in 200 costs the reading 0.02 dB.
	if delete(troubles, radio.Overflow); err == nil && 200*(troubles[radio.Late]+troubles[radio.Underflow]+troubles[radio.Sequence]) > len(bursts) {
		return loop.Failf("the signal had gaps (%v), so the meter read too little: try again", troubles)
	}
	return err
}

// Power records what the connector gave during SendForMeter, at the gain that the radio still has.
func Power(r radio.Radio, connector nr.DBm) *calfile.Power {
	_, tx := loop.New(r).Gains()
	return &calfile.Power{Centre: r.Info().Centre, Gain: tx.Value, FullScale: connector.Plus(-calfile.Level)}
}
