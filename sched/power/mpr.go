package power

import "github.com/slphy/slphy/phy/nr"

// MPR gives the largest power reduction that a UE may take (TS 38.101-1 6.2E.2.2, 6.2E.2F.2).
// Class 1 takes that of class 3.
type MPR struct {
	Class    int
	TwoPorts bool // the UE sends two layers
	PRBs     int  // N_RB
	BWPStart int
	RBSets   []nr.RBSet // of the carrier, counted from the bandwidth part's first PRB
}

// inner reports whether an allocation keeps clear of the carrier's edges. For class 5 that is of its
// first and last RB sets (Table 6.2E.2F-3).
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

// shared is for class 5 with QPSK or 16QAM, whose usual values are full and partial (Table 6.2E.2F-1).
func (m MPR) shared(prbs nr.PRBSet, full, partial nr.DB) nr.DB {
	// Table 6.2E.2F-2 has the exceptions, which read the same from either edge.
	switch used, sets := nr.Touched(m.RBSets, prbs), len(m.RBSets); {
	case m.partial(prbs), sets == 4 && used != 0b0110:
		return choose(m.inner(prbs), full, partial)
	case sets == 5 && (used == 0b00011 || used == 0b00111 || used == 0b11000 || used == 0b11100):
		return 4.5
	}
	return full
}

// PSSCH is for a modulation order.
func (m MPR) PSSCH(prbs nr.PRBSet, order int) nr.DB {
	var outer, inner [4]nr.DB // QPSK to 256QAM
	switch {
	case m.Class == 5:
		outer = [4]nr.DB{m.shared(prbs, 3.5, 2), m.shared(prbs, 4, 3), 5.5, 7}
		inner = outer
	case m.Class == 2 && m.TwoPorts:
		outer, inner = [4]nr.DB{6, 6, 7, 9}, [4]nr.DB{3, 3, 5.5, 9}
	case m.Class == 2:
		outer, inner = [4]nr.DB{5.5, 5.5, 6, 7}, [4]nr.DB{2.5, 2.5, 4.5, 7}
	default:
		outer, inner = [4]nr.DB{4.5, 4.5, 4.5, 7}, [4]nr.DB{2.5, 2.5, 4.5, 7}
	}
	column := max(order/2-1, 0)
	return choose(m.inner(prbs), outer[column], inner[column])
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
	// N_Gap is RB_end − RB_start, one less than the span.
	share, used := float64(span-1)/float64(m.PRBs), nr.Touched(m.RBSets, prbs)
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
