package mode1

import (
	"fmt"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/uplink"
)

// field is the range of a field of a DCI. The error is made beforehand, so that a refusal does not
// allocate.
type field struct {
	values int
	err    error
}

func newFields(c uplink.Config) [8]field {
	f := func(name string, values int, why string) field {
		if values == 0 {
			return field{0, fmt.Errorf("the DCI's %s has no meaning without %s (TS 38.212 7.3.1.4.1)", name, why)}
		}
		return field{values, fmt.Errorf("the DCI's %s must be 0 to %d, given %s (TS 38.212 7.3.1.4.1)", name, values-1, why)}
	}
	return [...]field{
		f("pool", 1, "one pool"),
		f("timeGap", len(c.DCIToSL), "sl-DCI-ToSL-Trans"),
		f("process", processes, "4 bits"),
		f("ndi", 2, "1 bit"),
		f("timing", max(len(c.PSFCHToPUCCH), 1), "sl-PSFCH-ToPUCCH"),
		f("pucchResource", 8, "3 bits"),
		f("configIndex", configurations, "3 bits"),
		f("sai", 4, "2 bits"),
	}
}

// validSlot keeps times in Tc far from overflow.
func validSlot(s nr.Slot) bool { return -1<<40 < s && s < 1<<40 }

// purpose is what a DCI does.
type purpose uint8

const (
	schedules purpose = iota
	activates
	releases
)

// read checks a DCI and returns its grant: for an activation the first period, for a release none.
func (c *cell) read(d uplink.DCI) (purpose, uplink.Grant, error) {
	p, err := c.classify(d)
	if err != nil || p == releases {
		return p, uplink.Grant{}, err
	}
	first, err := c.firstSlot(d)
	if err != nil {
		return p, uplink.Grant{}, err
	}
	if p == activates {
		g := c.period(c.activate(d, first), first)
		return p, g, g.Refused
	}
	g, err := c.place(first, assignmentOf(d), c.timing(d))
	g.Process, g.NDI, g.ConfigIndex = d.Process, d.NDI, -1
	if d.CSRNTI {
		g.ConfigIndex = d.ConfigIndex
	}
	return p, g, err
}

// classify follows TS 38.213 10.2A.
func (c *cell) classify(d uplink.DCI) (purpose, error) {
	if !validSlot(d.Slot) {
		return 0, errSlot
	}
	for i, v := range [...]int{d.Pool, d.TimeGap, d.Process, d.NDI, d.Timing, d.PUCCH, d.ConfigIndex, d.SAI} {
		if v < 0 || v >= c.fields[i].values {
			return 0, c.fields[i].err
		}
	}
	switch g := findGrant(&c.Config, d.ConfigIndex); {
	case !d.CSRNTI:
		return schedules, nil
	case g == nil:
		return 0, errNoGrant
	case d.NDI == 1:
		return schedules, nil
	case g.Type != 2:
		return 0, errNotType2
	case d.Process == 0:
		return activates, nil
	case d.Process == processes-1 && d.FRIV == 1<<(c.frivBits(c.RBSets)+c.frivBits(c.pool.Subchannels))-1:
		return releases, nil
	}
	return 0, errValidation
}

func assignmentOf(d uplink.DCI) assignment { return assignment{d.Subchannel, d.RBSet, d.FRIV, d.TRIV} }

// noReport stands for k where no PUCCH is provided.
const noReport = -1

// timing is k (TS 38.213 Table 16.5-2).
func (c *cell) timing(d uplink.DCI) int {
	if len(c.PSFCHToPUCCH) == 0 || d.Timing == 0 && d.PUCCH == 0 {
		return noReport
	}
	return c.PSFCHToPUCCH[d.Timing]
}

// noSAI stands for the SAI of an uplink grant without one.
const noSAI = -1

// pusch is a PUSCH that has been checked, and holds no pointer of the caller's.
type pusch struct {
	dci, slot   nr.Slot
	symbol, sai int
	preempted   bool
}

func (c *cell) readUplink(g uplink.PUSCH) (pusch, error) {
	p := pusch{dci: g.Slot, slot: g.UplinkSlot, symbol: g.StartSymbol, sai: noSAI}
	k2 := g.UplinkSlot - convert(g.Slot, c.downlink, c.uplink)
	switch {
	case !validSlot(g.Slot):
		return p, errSlot
	case k2 < 0 || k2 > 32:
		return p, errPUSCHSlot
	case g.StartSymbol < 0 || g.StartSymbol >= uuSymbols:
		return p, errPUSCHStart
	case g.SAI == nil:
		return p, nil
	case *g.SAI < 0 || *g.SAI > 3 || *g.SAI > 1 && c.Codebook == uplink.SemiStatic:
		return p, errPUSCHSAI
	}
	p.sai = *g.SAI
	return p, nil
}
