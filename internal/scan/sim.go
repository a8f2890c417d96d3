package scan

import (
	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/scenario"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/sim"
	"github.com/slphy/slphy/ue"
)

// simulated is a radio on an air with one sync source.
type simulated struct {
	*sim.Radio
	air  *sim.Air
	peer *ue.UE // nil if it is out of reach

	// The air may run faster than the radio, to hold the source's carrier.
	rate      nr.Hz
	converter *dsp.Converter // nil if it does not
	wide      [][]complex64
	held      []complex64
	heldAt    int64
}

// retuned is a radio on another frequency than the air's, which its link makes up for.
type retuned struct {
	radio.Radio
	centre nr.Hz
}

func (r retuned) Info() radio.Info {
	i := r.Radio.Info()
	i.Centre = r.centre
	return i
}

// Simulated returns a radio that hears the sync source of a configuration's first carrier, if its
// S-SSB lies within the request's band.
func Simulated(c *configs.Config, r radio.Request, seed uint64) (radio.Radio, error) {
	const loss, snr, peerError, chunk = 10, 20, 10, 4096
	reach := func(middle, width nr.Hz) nr.Hz { return max(middle-r.Centre, r.Centre-middle) + width/2 }
	heard := reach(c.SSBFrequency(), nr.SSBSubcarriers*c.Carrier.SCS()) <= r.Width/2
	rate := r.Rate
	for heard && (c.Carrier.Width() > r.Rate || len(c.Sync.Repeats) > 0 && reach(c.Carrier.Centre, c.Carrier.Width()) > r.Rate/2) {
		r.Rate *= 2
	}
	s := &simulated{air: sim.New(sim.Config{Rate: r.Rate, Centre: r.Centre, Chunk: chunk, Seed: seed}), rate: rate}
	if step := float64(r.Rate / rate); step > 1 {
		s.converter, s.wide = dsp.NewConverter(0, step, dsp.NewRateInterpolator(step), chunk), [][]complex64{dsp.Make(chunk)}
	}
	s.Radio = s.air.Add(sim.Device{Noise: scenario.Noise(c.Carrier, ue.Backoff-loss, nr.SSBPRBs, snr) * float64(r.Rate/c.Carrier.SampleRate())})
	if !heard {
		return s, nil
	}
	// The source sends only blocks, since the rest of its carrier may lie outside the samples.
	block, source := *c, s.air.Add(sim.Device{Error: peerError})
	block.Traffic, block.Script.Answer, block.Script.Expect, block.Carriers = nil, nil, nil, nil
	block.Link.Layers, block.Link.CSIRequest = 1, false
	s.air.Connect(source, s.Radio, sim.Link{Loss: loss, Shift: c.Carrier.Centre - r.Centre})
	var err error
	s.peer, err = ue.New(&block, retuned{source, c.Carrier.Centre}, ue.Options{Role: configs.RoleSyncRef, Seed: seed})
	return s, err
}

func (s *simulated) Info() radio.Info {
	i := s.Radio.Info()
	i.Rate = s.rate
	return i
}

func (s *simulated) Read(antennas [][]complex64) (int, radio.Tick, error) {
	if s.converter == nil {
		return s.readAir(antennas)
	}
	for len(s.held) == 0 {
		n, at, err := s.readAir(s.wide)
		if err != nil {
			return 0, 0, err
		}
		s.held, s.heldAt = s.converter.Push(s.wide[0][:n], int64(at))
	}
	n := copy(antennas[0], s.held)
	s.held, s.heldAt = s.held[n:], s.heldAt+int64(n)
	return n, radio.Tick(s.heldAt) - radio.Tick(n), nil
}

func (s *simulated) readAir(antennas [][]complex64) (int, radio.Tick, error) {
	for s.air.Next() != s.Radio {
		if err := s.peer.Step(); err != nil {
			return 0, 0, err
		}
	}
	return s.Radio.Read(antennas)
}
