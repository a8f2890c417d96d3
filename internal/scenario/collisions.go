package scenario

import (
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/ue"
)

// collisions counts the PSSCHs that share a slot and a PRB with another, whoever could hear them.
type collisions struct {
	recent [256]sent
	seen   int
	count  int
}

type sent struct {
	carrier, dfn, slot int
	prbs               nr.PRBSet
	hit                bool
}

func (c *collisions) see(e *ue.Event) {
	if e.Type != ue.EventPSSCH || e.Dir != ue.TX {
		return
	}
	one := sent{e.Carrier, e.DFN, e.Slot, e.PSSCH.PRBs, false}
	// UEs plan a slot at about the same time, so the search ends at the first from another frame but one.
	for i := c.seen - 1; i >= max(c.seen-len(c.recent), 0); i-- {
		other := &c.recent[i%len(c.recent)]
		if (one.dfn-other.dfn+1)&(nr.FramesPerCycle-1) > 2 {
			break
		}
		if other.carrier == one.carrier && other.dfn == one.dfn && other.slot == one.slot && other.prbs.And(one.prbs).Len() > 0 {
			c.mark(&one)
			c.mark(other)
		}
	}
	c.recent[c.seen%len(c.recent)] = one
	c.seen++
}

func (c *collisions) mark(s *sent) {
	if !s.hit {
		s.hit, c.count = true, c.count+1
	}
}
