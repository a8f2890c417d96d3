package cable

import (
	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/ue"
)

// SendReference has a sync source with a true clock send some blocks into the receiver, one in each
// frame from the first. A block at full power has −15 dBm there.
func (c *Cable) SendReference(config *configs.Config, blocks int) error {
	g, err := ue.NewGenerator(config, reference{c}, 0, nil)
	rules := sched.NewRules(config.Config)
	for frame := 0; frame < blocks && err == nil; frame++ {
		slot := config.Carrier.Join(frame, 0) + nr.Slot(config.Carrier.SlotsPerFrame()/2)
		err = g.Send(&sched.Plan{Slot: slot, SendSSB: true, SSB: rules.SSB(slot)})
	}
	return err
}

// reference is that source's radio, which is only written to.
type reference struct{ *Cable }

func (r reference) Info() radio.Info {
	info := r.info
	info.TxAntennas = radio.MaxAntennas // so that any configuration suits it; a block takes one
	return info
}

func (r reference) Write(burst [][]complex64, at radio.Tick) error {
	fast := 1 + float64(r.options.Error)/1e6
	r.arrive(append([]complex64(nil), burst[0]...), float64(at)*fast, 1/fast, -r.options.Error.Of(r.info.Centre)/dsp.Hz(fast))
	return nil
}
