package bench

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/scenario"
	"github.com/slphy/slphy/phy/ldpc"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/ue"
)

// decodeLDPC loads a full code block of graph 1, runs six iterations over all its layers, and takes
// the bits out.
func decodeLDPC() (func(), error) {
	code := ldpc.NewCode(8424, 0.5)
	d, soft := ldpc.NewDecoder(code.Bits), make([]int8, code.SoftBits())
	for i, v := range noise(len(soft)) {
		soft[i] = int8(100*real(v)) | 1
	}
	return func() { d.Iterate(soft, code, 6) }, nil
}

// fullPool runs a whole listener over a pool with a sender on every sub-channel of every slot.
func fullPool(name, preset string, antennas int) Case {
	// The loop is one S-SSB period, after which the slots' kinds and the PSFCH slots repeat.
	const length, snr = 160 * time.Millisecond, 22
	return Case{name, length, func() (func(), error) {
		// With a bitmap of 53, no slot of the cycle is reserved.
		c, err := configs.Load(preset, "mcs=17", "sl-TimeResource="+strings.Repeat("1", 53))
		if err != nil {
			return nil, err
		}
		rate := c.Carrier.SampleRate()
		r := &loop{info: radio.Info{Rate: rate, Centre: c.Carrier.Centre, Antennas: antennas, Chunk: 7680}}
		for range antennas {
			r.samples = append(r.samples, dsp.Make(int(length.Seconds()*float64(rate))))
		}
		sent, err := fill(c, r)
		for a, x := range r.samples {
			dsp.NewNoise(1, uint64(a)).Add(x, scenario.Noise(c.Carrier, ue.Backoff, c.Pool.SubchannelSize, snr))
		}
		decoded := 0
		call, stepErr := stepper(c, r, ue.Options{Role: configs.RoleListen, Start: new(nr.Slot), Emit: func(e ue.Event) {
			if e.PSSCH.CRCOK {
				decoded++
			}
		}}, length)
		if err = cmp.Or(err, stepErr); err != nil {
			return nil, err
		}
		if call(); decoded != sent {
			return nil, errors.New("the benchmark's blocks did not all decode, so its time would mean nothing")
		}
		return call, nil
	}}
}

// fill adds the senders to the loop, and returns how many blocks they sent.
func fill(c *configs.Config, r *loop) (blocks int, err error) {
	rules, rng := sched.New(c.Config, false, 0), rand.New(rand.NewPCG(1, 1))
	g, err := ue.NewGenerator(c, r, 0, nil)
	for slot := nr.Slot(0); err == nil && int(g.Start(slot)) < len(r.samples[0]); slot++ {
		for j := 0; j < c.Pool.Subchannels && rules.Slots.Kind(slot) == pool.InPool; j++ {
			t := sci.Transmission{Slot: slot, HasPSFCH: rules.Feedback.HasPSFCH(slot), Subchannel: j, OCC: j % 3}
			t.SCI1 = c.Link.SCI(&c.Data, sci.Format2A, sci.Place{Subchannels: 1}, t.HasPSFCH)
			t.SCI2 = sci.Format2{SourceID: j, Process: int(slot) % 16, NDI: slot/16%2 == 1, Cast: nr.Broadcast}
			t.Data = make([]byte, c.Data.MaxBlockBits()/8)
			for i := range t.Data[:1000] {
				t.Data[i] = byte(rng.Uint32())
			}
			err, blocks = cmp.Or(err, g.Send(&sched.Plan{Slot: slot, SendPSSCH: true, PSSCH: t, PSSCHPower: c.Power.Class})), blocks+1
		}
	}
	return blocks, err
}
