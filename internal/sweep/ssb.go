package sweep

import (
	"context"
	"math"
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
func coldSearch(anywhere bool) func(batch) (int, error) {
	return func(b batch) (missed int, err error) {
		for range b.trials {
			found, err := findOne(b, anywhere)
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

func findOne(b batch, anywhere bool) (found bool, err error) {
	const worstError, timingLimit = 20, 260e-9
	c, rng := b.config, b.rng
	n := c.Carrier.Numerology
	slot, length := nr.Slot(rng.IntN(n.SlotsPerCycle())), n.Start(1, 0).Duration()
	dfn, index := n.Split(slot)
	block := sched.SSB{ID: nr.SLSSID(rng.IntN(nr.SLSSIDs)), MIB: nr.NewMIB(nr.NoTDD, rng.IntN(2) == 0, dfn, index), Power: c.Power.Class}

	air, start := sim.New(scenario.AirConfig(c.Carrier, rng.Uint64())), time.Duration(rng.Int64N(int64(length)))
	tx := air.Add(sim.Device{Error: dsp.PPM(worstError * (2*rng.Float64() - 1)), Start: start})
	rx := air.Add(sim.Device{Noise: scenario.Noise(c.Carrier, ue.Backoff, nr.SSBPRBs, b.snr), Antennas: b.antennas})
	g, err := ue.NewGenerator(c, tx, slot-1, nil)
	if err == nil {
		err = g.Send(&sched.Plan{Slot: slot, SendSSB: true, SSB: block})
	}
	if err != nil {
		return false, err
	}
	rate := float64(c.Carrier.SampleRate())
	if anywhere {
		c = nil
	}
	u, err := ue.New(c, rx, ue.Options{Role: configs.RoleListen, Duration: 4 * length, Emit: func(e ue.Event) {
		late := float64(e.Sample-g.Start(slot))/rate - start.Seconds()
		found = found || e.Type == ue.EventSSB && e.SSB.ID == block.ID && e.SSB.MIB == block.MIB && math.Abs(late) < timingLimit
	}})
	if err != nil {
		return false, err
	}
	err = u.Run(context.Background())
	return found, err
}
