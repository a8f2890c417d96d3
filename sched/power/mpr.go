package power

import "github.com/slphy/slphy/phy/nr"

// MPR gives the largest power reduction that a UE may take (TS 38.101-1 6.2E.2.2, 6.2E.2F.2).
// Class 1 takes that of class 3.
type MPR struct {
	Class    int
	PRBs     int // N_RB
	BWPStart int
	RBSets   []nr.RBSet // of the carrier, counted from the bandwidth part's first PRB
}

// inner reports whether an allocation keeps clear of the carrier's edges.
func (m MPR) inner(prbs nr.PRBSet) bool {
	if m.Class == 5 {
		used := nr.Touched(m.RBSets, prbs)
		return len(m.RBSets) > 2 && !used.Has(0) && !used.Has(len(m.RBSets)-1)
	}
	first, length := prbs.Span()
	below, margin := m.BWPStart+int(first), max(1, length/2)
	return length <= (m.PRBs+1)/2 && below >= margin && m.PRBs-below-length >= margin
}

// partial reports whether an allocation leaves PRBs of its RB sets unused.
func (m MPR) partial(prbs nr.PRBSet) bool {
	for _, s := range m.RBSets {
		if n := prbs.And(s.PRBs()).Len(); n > 0 && n < s.Size {
			return true
		}
	}
	return false
}

func choose(inner bool, ifOuter, ifInner nr.DB) nr.DB {
	if inner {
		return ifInner
	}
	return ifOuter
}

// PSSCH is for a modulation order.
func (m MPR) PSSCH(prbs nr.PRBSet, order int) nr.DB {
	inner := m.inner(prbs)
	switch {
	case order == 8:
		return 7
	case m.Class == 5 && order == 6:
		return 5.5
	case m.Class == 5 && order == 4:
		return choose(inner && m.partial(prbs), 4, 3)
	case m.Class == 5:
		return choose(inner && m.partial(prbs), 3.5, 2)
	case m.Class == 2 && order == 6:
		return choose(inner, 6, 4.5)
	case m.Class == 2:
		return choose(inner, 5.5, 2.5)
	}
	return choose(inner && order < 6, 4.5, 2.5)
}

// SSB is for all blocks of a slot.
func (m MPR) SSB(prbs nr.PRBSet) nr.DB {
	if m.Class == 5 {
		return choose(m.inner(prbs), 12.5, 9.5)
	}
	return choose(m.inner(prbs), 6, 2.5)
}

// PSFCH is for all PSFCHs of a slot.
func (m MPR) PSFCH(prbs nr.PRBSet) nr.DB {
	_, span := prbs.Span()
	share, used := float64(span)/float64(m.PRBs), nr.Touched(m.RBSets, prbs)
	switch {
	case m.Class == 5:
		return choose(used&(used-1) == 0 || m.inner(prbs), 12.5, 10)
	case span == 1:
		return choose(m.Class == 2, 3.5, 4.5)
	case m.Class != 2:
		return choose(share <= 0.55, 12, 7.5)
	case share < 0.4:
		return 8.5
	}
	return choose(share < 0.55, 14, 10)
}
