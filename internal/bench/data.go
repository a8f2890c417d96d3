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

// Pool describes a busy pool, at an Es/N0 of 22 dB or, for MCS 27, of 35 dB.
type Pool struct {
	Sets        []string // over the default preset
	Antennas    int
	Subchannels int  // that each sender takes
	Answered    bool // the blocks ask the configuration's UE for feedback, and keep out of PSFCH slots
}

// PoolLength is one S-SSB period, after which the slots' kinds and the PSFCH slots repeat.
const PoolLength = 160 * time.Millisecond

// EverySlot is a bitmap of 53, with which no slot of the cycle is reserved.
var EverySlot = "sl-TimeResource=" + strings.Repeat("1", 53)

// Full40 has ten senders in every slot.
var Full40 = Pool{[]string{"bandwidth=40MHz", "mcs=17", EverySlot}, 1, 1, false}

// Wide100 has one sender on all of 100 MHz.
var Wide100 = Pool{[]string{"band=n79", "frequency=4700.01MHz", "bandwidth=100MHz", "mcs=17", EverySlot}, 1, 27, false}

// Samples returns the pool from slot 0 on, by antenna, and how many blocks it holds.
func (p Pool) Samples() (c *configs.Config, samples [][]complex64, blocks int, err error) {
	if c, err = configs.Load("", p.Sets...); err != nil {
		return nil, nil, 0, err
	}
	r, snr := &loop{info: radio.Info{Rate: c.Carrier.SampleRate(), Antennas: p.Antennas, Chunk: chunk}}, nr.DB(22)
	if c.Link.MCS > 20 {
		snr = 35
	}
	for a := range p.Antennas {
		r.samples = append(r.samples, dsp.Make(int(PoolLength.Seconds()*float64(r.info.Rate))))
		dsp.NewNoise(1, uint64(a)).Add(r.samples[a], scenario.Noise(c.Carrier, ue.Backoff, p.Subchannels*c.Pool.SubchannelSize, snr))
	}
	blocks, err = p.fill(c, r)
	return c, r.samples, blocks, err
}

func (p Pool) fill(c *configs.Config, r *loop) (blocks int, err error) {
	rules, rng := sched.NewRules(c.Config), rand.NewChaCha8([32]byte{})
	g, err := ue.NewGenerator(c, r, 0, nil)
	for slot := nr.Slot(0); err == nil && int(g.Start(slot)) < len(r.samples[0]); slot++ {
		hasPSFCH := rules.Feedback.HasPSFCH(slot)
		for j := 0; j < c.Pool.Subchannels && rules.Slots.Kind(slot) == pool.InPool && (!p.Answered || !hasPSFCH); j += p.Subchannels {
			t := sci.Transmission{Slot: slot, HasPSFCH: hasPSFCH, Subchannel: j, OCC: j % 3, Data: make([]byte, c.Data.MaxBlockBits()/8)}
			t.SCI1 = c.Link.SCI(&c.Data, sci.Format2A, sci.Place{Subchannels: p.Subchannels}, hasPSFCH)
			t.SCI2 = sci.Format2{SourceID: j, Process: int(slot) % 16, NDI: slot/16%2 == 1, Cast: nr.Broadcast}
			if p.Answered {
				t.SCI2.Cast, t.SCI2.DestID, t.SCI2.Feedback = nr.Unicast, c.Link.ID.AsDestination(), true
			}
			_, _ = rng.Read(t.Data) // it cannot fail
			err, blocks = cmp.Or(err, g.Send(&sched.Plan{Slot: slot, SendPSSCH: true, PSSCH: t, PSSCHPower: c.Power.Class})), blocks+1
		}
	}
	return blocks, err
}

var errUndecoded = errors.New("the benchmark's blocks did not all decode, so its time would mean nothing")

// receive runs a whole listener over a pool.
func receive(name string, p Pool) Case {
	return Case{Name: name, Signal: PoolLength, Setup: func() (func(), error) {
		c, samples, missing, err := p.Samples()
		if err != nil {
			return nil, err
		}
		r := &loop{info: radio.Info{Rate: c.Carrier.SampleRate(), Antennas: p.Antennas, Chunk: chunk}, samples: samples}
		call, err := stepper(c, r, ue.Options{Role: configs.RoleListen, Start: new(nr.Slot), Emit: func(e ue.Event) {
			if e.PSSCH.CRCOK {
				missing--
			}
		}}, PoolLength)
		if err != nil {
			return nil, err
		}
		if call(); missing != 0 {
			return nil, errUndecoded
		}
		return call, nil
	}}
}
