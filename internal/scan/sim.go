package scan

import (
	"math"

	"github.com/slphy/slphy/configs"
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

// Simulated returns a radio that hears the sync source of a configuration, if its S-SSB lies within
// the request's band.
func Simulated(c *configs.Config, r radio.Request, seed uint64) (radio.Radio, error) {
	const loss, snr, peerError = 10, 20, 10
	s := &simulated{air: sim.New(sim.Config{Rate: r.Rate, Centre: r.Centre, Chunk: 4096, Seed: seed})}
	s.Radio = s.air.Add(sim.Device{Noise: scenario.Noise(c.Carrier, ue.Backoff-loss, nr.SSBPRBs, snr) * float64(r.Rate/c.Carrier.SampleRate())})
	if nr.Hz(math.Abs(float64(c.SSBFrequency()-r.Centre)))+nr.SSBSubcarriers*c.Carrier.SCS()/2 > r.Width/2 {
		return s, nil
	}
	// The source sends only blocks, since the rest of its carrier may lie outside the samples.
	block, source := *c, s.air.Add(sim.Device{Error: peerError})
	block.Traffic, block.Script.Answer, block.Script.Expect = nil, nil, nil
	s.air.Connect(source, s.Radio, sim.Link{Loss: loss, Shift: c.Carrier.Centre - r.Centre})
	var err error
	s.peer, err = ue.New(&block, retuned{source, c.Carrier.Centre}, ue.Options{Role: configs.RoleSyncRef, Seed: seed})
	return s, err
}

func (s *simulated) Read(antennas [][]complex64) (int, radio.Tick, error) {
	for s.air.Next() != s.Radio {
		if err := s.peer.Step(); err != nil {
			return 0, 0, err
		}
	}
	return s.Radio.Read(antennas)
}
