package mode1

import (
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/uplink"
)

// series is a configured grant in force (TS 38.321 5.8.3). It holds a slot and not a pool index,
// since indexes change with the TDD pattern.
type series struct {
	config     *uplink.ConfiguredGrant
	reference  nr.Slot
	offset     int // in pool slots from the reference to the first period
	assignment assignment
	k          int
}

// configure starts a grant of type 1 whose configuration was received in slot now.
func (c *cell) configure(g *uplink.ConfiguredGrant, now nr.Slot) series {
	reference := now - nr.Slot(c.sidelink.InCycle(now-c.sidelink.Join(g.ReferenceSFN, 0)))
	s := series{g, reference, g.TimeOffset, assignment{g.Subchannel, g.RBSet, g.FRIV, g.TRIV}, noReport}
	if g.HasPUCCH {
		s.k = g.PSFCHToPUCCH
	}
	return s
}

// activate starts a grant of type 2.
func (c *cell) activate(d uplink.DCI, first pool.Index) series {
	s := series{findGrant(&c.Config, d.ConfigIndex), c.pool.Slots.Slot(first), 0, assignmentOf(d), noReport}
	if s.config.HasPUCCH {
		s.k = c.timing(d)
	}
	return s
}

func (c *cell) origin(s series) pool.Index {
	i, _ := c.pool.Slots.Index(s.reference)
	return i + pool.Index(s.offset)
}

// periodicity is PeriodicitySL.
func (c *cell) periodicity(s series) pool.Index {
	const cycle = 10 * nr.FramesPerCycle // ms
	return pool.Index((int64(c.pool.Slots.Len())*s.config.Period.Milliseconds() + cycle - 1) / cycle)
}

// period returns the grant of the period that starts at a pool slot. The process is that of
// TS 38.321 5.22.1.1.
func (c *cell) period(s series, first pool.Index) uplink.Grant {
	g, err := c.place(first, s.assignment, s.k)
	if g.Reported && !c.prepared(&g, findPUCCH(&c.Config, s.config.N1PUCCH).StartSymbol) {
		err = uplink.ErrTPrep
	}
	g.Refused, g.Periodic, g.New, g.ConfigIndex = err, true, true, s.config.Index
	g.Process = c.pool.Slots.K(first)/int(c.periodicity(s))%max(s.config.Processes, 1) + s.config.ProcessOffset
	return g
}
