package uplink

import (
	"math/bits"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/pool"
)

// ID names a grant within one UE. It is never 0 for a grant that may be used.
type ID int64

// Grant is the resources for one transport block: those of a DCI, or of a configured grant's period.
type Grant struct {
	ID      ID
	Refused error // why it cannot be used

	Periodic    bool // it is a period of a configured grant
	ConfigIndex int  // sl-ConfigIndexCG of a period or a retransmission for one; otherwise -1
	Process     int  // HARQ Process ID
	NDI         int  // the DCI's; the SCI has its own
	New         bool // it is for a new transport block (TS 38.321 5.22.1.1); of a DCI, only a UE can tell

	Count       int // of Resources
	Resources   [3]Resource
	Subchannels int // L_subCH
	RBSets      int // L_RBset; 0 without interlaces

	Reported   bool    // a PUCCH is provided
	ReportSlot nr.Slot // the uplink slot n + k

	psfch nr.Slot // of the last resource's last occasion
}

// Resource is where a PSSCH may be sent.
type Resource struct {
	Slot              nr.Slot
	Subchannel, RBSet int
}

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
func (c *cell) place(first pool.Index, a assignment, k int) (Grant, error) {
	subchannels, rbSets, err := c.decode(a)
	if err != nil {
		return Grant{}, err
	}
	g := Grant{Count: 1 + subchannels.Count, Subchannels: subchannels.Length, RBSets: min(rbSets.Length, c.RBSets)}
	g.Resources[0] = Resource{c.pool.Slots.Slot(first), a.subchannel, a.rbSet}
	last := first
	for i, r := range subchannels.Later[:subchannels.Count] {
		last = first + pool.Index(r.Offset)
		g.Resources[i+1] = Resource{c.pool.Slots.Slot(last), r.Subchannel, rbSets.Later[i].Subchannel}
	}
	if k != noReport && c.pool.PSFCHPeriod > 0 {
		g.psfch = c.lastPSFCH(last)
		g.Reported, g.ReportSlot = true, c.slotN(g.psfch)+nr.Slot(k)
	}
	return g, nil
}

func (g *Grant) lastSlot() nr.Slot { return g.Resources[g.Count-1].Slot }
