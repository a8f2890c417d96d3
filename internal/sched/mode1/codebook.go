package mode1

import (
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/uplink"
)

// type1Codebook is the semi-static codebook (TS 38.213 16.5.1) for the grants of an uplink slot. p is nil on
// a PUCCH.
func (c *cell) type1Codebook(slot nr.Slot, grants []*entry, p *pusch) (b uplink.Bits) {
	sai := noSAI
	if p != nil {
		sai = p.sai
	}
	switch {
	case sai == 1:
	case len(grants) == 1 && (grants[0].Periodic || grants[0].dci.SAI == 0):
		b.Set(0, grants[0].type1Bit(p))
		return b
	case sai == 0 || len(grants) == 0:
		return b
	}
	uplinkPerSidelink := nr.Slot(1) << max(c.uplink.Mu-c.sidelink.Mu, 0)
	sidelinkPerUplink := nr.Slot(1) << max(c.sidelink.Mu-c.uplink.Mu, 0)
	for _, k := range c.k1 {
		n := slot - nr.Slot(k)
		if (n+1)%uplinkPerSidelink != 0 {
			continue
		}
		for nS := range sidelinkPerUplink {
			psfch := convert(n, c.uplink, c.sidelink) + nS
			if c.pool.PSFCHPeriod == 0 || !c.pool.PSFCH.HasPSFCH(psfch) {
				continue
			}
			for nF := range c.pool.PSFCHPeriod {
				b.Set(b.Len(), c.occasion(grants, psfch, nF, p))
			}
		}
	}
	return b
}

// occasion is the bit of one candidate PSSCH. A grant's bit stands in the place of its last resource;
// where two grants end in one slot, it is an ACK only if both are.
func (c *cell) occasion(grants []*entry, psfch nr.Slot, nF int, p *pusch) (ack bool) {
	for _, e := range grants {
		if e.PSFCHSlot != psfch || c.inPeriod(lastSlot(&e.Grant)) != nF {
			continue
		}
		if ack = e.type1Bit(p); !ack {
			break
		}
	}
	return ack
}

// inPeriod is n_F: how many earlier slots of the pool share a slot's PSFCH.
func (c *cell) inPeriod(slot nr.Slot) (nF int) {
	i, _ := c.pool.Slots.Index(slot)
	for j := i - 1; c.pool.PSFCH.Slot(j) == c.pool.PSFCH.Slot(i); j-- {
		nF++
	}
	return nF
}

// type1Bit is a NACK for a DCI that came after the uplink grant (16.5.1.2).
func (e *entry) type1Bit(p *pusch) bool {
	ack, _ := e.bit()
	return ack && (p == nil || e.Periodic || e.dci.Slot <= p.dci)
}

// type2Codebook is the dynamic codebook (TS 38.213 16.5.2).
func type2Codebook(grants []*entry, p *pusch) (b uplink.Bits) {
	j, vTemp := 0, 0
	var configured *entry
	for _, e := range grants {
		if e.Periodic {
			configured = e
			continue
		}
		v := e.dci.SAI + 1
		if v <= vTemp {
			j++
		}
		vTemp = v
		ack, _ := e.bit()
		b.Set(4*j+v-1, ack)
	}
	if p != nil && p.sai != noSAI {
		v := p.sai + 1
		if v == 4 && len(grants) == 0 {
			return b
		}
		// 16.5.2.2 leaves out the wrap that 9.1.3.1 has; without it, bits would fall off the end.
		if v < vTemp {
			j++
		}
		grow(&b, 4*j+v)
	}
	if configured != nil {
		ack, _ := configured.bit()
		b.Set(b.Len(), ack)
	}
	return b
}
