package sweep

import (
	"context"
	"math"
	"math/rand/v2"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/scenario"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio/sim"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/ue"
)

// coldSearch sends single blocks of random identity, payload, timing and oscillator error, each to
// a new receiver.
func coldSearch(anywhere bool) func(*configs.Config, nr.DB, int, *rand.Rand) (int, error) {
	return func(c *configs.Config, snr nr.DB, trials int, rng *rand.Rand) (missed int, err error) {
		for range trials {
			found, err := findOne(c, anywhere, snr, rng)
			if err != nil {
				return 0, err
			}
			if !found {
				missed++
			}
		}
		return missed, nil
	}
}

func findOne(c *configs.Config, anywhere bool, snr nr.DB, rng *rand.Rand) (found bool, err error) {
	const worstError, timingLimit = 20, 260e-9
	n := c.Carrier.Numerology
	slot, length := nr.Slot(rng.IntN(n.SlotsPerCycle())), n.Start(1, 0).Duration()
	dfn, index := n.Split(slot)
	block := sched.SSB{ID: nr.SLSSID(rng.IntN(nr.SLSSIDs)), MIB: nr.NewMIB(nr.NoTDD, rng.IntN(2) == 0, dfn, index), Power: c.Power.Class}

	air, start := sim.New(scenario.AirConfig(c.Carrier, rng.Uint64())), time.Duration(rng.Int64N(int64(length)))
	tx := air.Add(sim.Device{Error: dsp.PPM(worstError * (2*rng.Float64() - 1)), Start: start})
	rx := air.Add(sim.Device{Noise: scenario.Noise(c.Carrier, ue.Backoff, nr.SSBPRBs, snr)})
	var sent ue.Event
	if _, _, err := ue.Generate(c, tx, &sched.Plan{Slot: slot, SendSSB: true, SSB: block}, func(e ue.Event) { sent = e }); err != nil {
		return false, err
	}
	rate := float64(c.Carrier.SampleRate())
	if anywhere {
		c = nil
	}
	u, err := ue.New(c, rx, ue.Options{Role: configs.RoleListen, Duration: 4 * length, Emit: func(e ue.Event) {
		late := float64(e.Sample-sent.Sample)/rate - start.Seconds()
		found = found || e.Type == ue.EventSSB && e.SSB.ID == block.ID && e.SSB.MIB == block.MIB && math.Abs(late) < timingLimit
	}})
	if err != nil {
		return false, err
	}
	err = u.Run(context.Background())
	return found, err
}
