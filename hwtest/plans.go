package hwtest

import (
	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/pscch"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
)

// shiftPairs is the sl-NumMuxCS-Pair that uses all twelve cyclic shifts.
const shiftPairs = 6

// plain returns c for one antenna, with all modulations and cyclic shifts, and with nothing to send.
func plain(c *configs.Config) *configs.Config {
	p := *c
	p.Script, p.Traffic = sched.Script{}, nil
	p.Data.ExtraTables, p.Data.CSIRS = []sci.Table{sci.QAM256}, sci.CSIRS{}
	p.Link.Layers, p.Link.Table, p.Link.CSIRequest = 1, 1, false
	p.Feedback.Pairs = shiftPairs
	// The tests are of the radio, so they use one carrier and the licensed structures.
	p.Carriers, p.Shared, p.Feedback.Shared, p.Data.Shared = nil, sched.Shared{}, feedback.Shared{}, sci.Shared{}
	p.Sync.Repeats, p.Sync.NonAnchor, p.Link.SharesCOT, p.Link.Mode1 = nil, nil, false, false
	if c.Data.Interlaced() {
		p.Data.SubchannelSize, p.Data.Subchannels = p.Data.PSCCHPRBs, p.Pool.PRBs/p.Data.PSCCHPRBs
		p.Pool.SubchannelSize, p.Pool.Subchannels = p.Data.SubchannelSize, p.Data.Subchannels
	}
	return &p
}

// mcsOfOrder holds a row of the 256QAM table for each modulation order.
var mcsOfOrder = map[int]int{2: 3, 4: 7, 6: 15, 8: 22}

// pssch plans random data on some sub-channels, in a slot without PSFCH.
func (b *bench) pssch(slot nr.Slot, subchannel, length, order int, power nr.DBm) (*sched.Plan, error) {
	pool, link := &b.config.Data, b.config.Link.Link
	link.MCS = mcsOfOrder[order]
	t := sci.Transmission{
		Slot: slot, Subchannel: subchannel, OCC: b.rng.IntN(pscch.CoverCodes),
		SCI1: link.SCI(pool, sci.Format2A, sci.Place{Subchannels: length}, false), SCI2: sci.Format2{Cast: nr.Broadcast},
	}
	t.SCI1.DMRSPattern, _ = link.Pattern(pool, false)
	size, err := pool.Size(&t.SCI1)
	if err != nil {
		return nil, skipf("the pool cannot carry a PSSCH: %w", err)
	}
	t.Data = make([]byte, size.Bits/8)
	for i := range t.Data {
		t.Data[i] = byte(b.rng.Uint32())
	}
	return &sched.Plan{Slot: slot, SendPSSCH: true, PSSCH: t, PSSCHPower: power}, nil
}

// wide plans a PSSCH over the whole pool at each of some powers.
func (b *bench) wide(order int, powers ...nr.DBm) (plans []*sched.Plan, err error) {
	for i, power := range powers {
		p, err := b.pssch(nr.Slot(1+i), 0, b.config.Data.Subchannels, order, power)
		if err != nil {
			return nil, err
		}
		plans = append(plans, p)
	}
	return plans, nil
}

func (b *bench) ssb(slot nr.Slot, id nr.SLSSID) *sched.Plan {
	dfn, index := b.config.Carrier.Split(slot)
	return &sched.Plan{Slot: slot, SendSSB: true, SSB: sched.SSB{ID: id, MIB: nr.NewMIB(nr.NoTDD, b.rng.IntN(2) == 0, dfn, index), Power: b.config.Power.Class}}
}

func (b *bench) psfch(slot nr.Slot, prb nr.PRB, m0 int, v feedback.Value) *sched.Plan {
	f := sched.PSFCH{Resource: feedback.Resource{Slot: slot, PRBs: nr.PRBRange(prb, 1), M0: m0}, Value: v}
	return &sched.Plan{Slot: slot, PSFCHs: []sched.PSFCH{f}, PSFCHPower: b.config.Power.Class}
}
