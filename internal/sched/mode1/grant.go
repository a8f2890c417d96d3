package mode1

import (
	"math/bits"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/uplink"
)

// assignment is the fields that place a grant's resources, given the first slot.
type assignment struct{ subchannel, rbSet, friv, triv int }

// frivBits is the size of the FRIV for n sub-channels or RB sets (TS 38.212 8.3.1.1).
func (c *cell) frivBits(n int) int {
	values := n * (n + 1) / 2
	if c.pool.MaxPerReserve == 3 {
		values = values * (2*n + 1) / 3
	}
	return bits.Len(uint(max(values, 1) - 1))
}

// reservation reads a FRIV over n sub-channels or RB sets: TS 38.214 8.1.5 codes both alike.
func (c *cell) reservation(n, friv, triv int) sci.Reservation {
	p := sci.Pool{Subchannels: n, MaxPerReserve: c.pool.MaxPerReserve}
	return p.Reservation(&sci.Format1A{FRIV: friv, TRIV: triv})
}

func (c *cell) decode(a assignment) (subchannels, rbSets sci.Reservation, err error) {
	if a.friv < 0 {
		return subchannels, rbSets, errFRIV
	}
	if a.triv < 0 {
		return subchannels, rbSets, errTRIV
	}
	y := c.frivBits(c.pool.Subchannels)
	subchannels = c.reservation(c.pool.Subchannels, a.friv&(1<<y-1), a.triv)
	sets := max(c.RBSets, 1)
	rbSets = c.reservation(sets, a.friv>>y, a.triv)
	switch {
	case subchannels.Length == 0 || rbSets.Length == 0:
		err = errFRIV
	case a.triv > 0 && subchannels.Count == 0 || subchannels.Count >= c.pool.MaxPerReserve:
		err = errTRIV
	case a.subchannel < 0 || a.subchannel > c.pool.Subchannels-subchannels.Length:
		err = errSubchannel
	case a.rbSet < 0 || a.rbSet > sets-rbSets.Length:
		err = errRBSet
	}
	return subchannels, rbSets, err
}

// place lays out a grant from its first slot, with a report k uplink slots after its last PSFCH.
func (c *cell) place(first pool.Index, a assignment, k int) (uplink.Grant, error) {
	subchannels, rbSets, err := c.decode(a)
	if err != nil {
		return uplink.Grant{}, err
	}
	g := uplink.Grant{Count: 1 + subchannels.Count, Subchannels: subchannels.Length, RBSets: min(rbSets.Length, c.RBSets)}
	g.Resources[0] = uplink.Resource{Slot: c.pool.Slots.Slot(first), Subchannel: a.subchannel, RBSet: a.rbSet}
	last := first
	for i, r := range subchannels.Later[:subchannels.Count] {
		last = first + pool.Index(r.Offset)
		g.Resources[i+1] = uplink.Resource{Slot: c.pool.Slots.Slot(last), Subchannel: r.Subchannel, RBSet: rbSets.Later[i].Subchannel}
	}
	if k != noReport && c.pool.PSFCHPeriod > 0 {
		g.PSFCHSlot = c.lastPSFCH(last)
		g.Reported, g.ReportSlot = true, c.slotN(g.PSFCHSlot)+nr.Slot(k)
	}
	return g, nil
}

func lastSlot(g *uplink.Grant) nr.Slot { return g.Resources[g.Count-1].Slot }
