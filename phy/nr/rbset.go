package nr

// MaxRBSets is the most RB sets that a carrier has.
const MaxRBSets = 5

// RBSet is one 20 MHz channel of a carrier in shared spectrum (TS 38.214 7). What lies between two
// of them is an intra-cell guard band.
type RBSet struct {
	First PRB
	Size  int
}

// End is the PRB after the set's last.
func (s RBSet) End() PRB { return s.First + PRB(s.Size) }

// PRBs returns those of the set's PRBs that do not lie below the bandwidth part.
func (s RBSet) PRBs() PRBSet { return PRBRange(max(s.First, 0), int(s.End()-max(s.First, 0))) }

// Has reports whether a PRB lies in the set.
func (s RBSet) Has(p PRB) bool { return p >= s.First && p < s.End() }

// RBSetMask has a bit for each of some RB sets.
type RBSetMask uint8

// Has reports whether set k is in the mask.
func (m RBSetMask) Has(k int) bool { return m>>k&1 == 1 }

// Touched returns those of sets that hold any of some PRBs.
func Touched(sets []RBSet, prbs PRBSet) (m RBSetMask) {
	for k, s := range sets {
		if prbs.And(s.PRBs()) != (PRBSet{}) {
			m |= 1 << k
		}
	}
	return m
}

// Interlaces is M of TS 38.211 Table 4.4.4.6-1, or 0 at a spacing that has no interlaces.
func (n Numerology) Interlaces() int { return [...]int{10, 5, 0, 0}[n.Mu] }

// Interlace returns the PRBs of interlace m from first up to end.
func (c Carrier) Interlace(m int, first, end PRB) (s PRBSet) {
	count := c.Interlaces()
	for p := first + PRB(((m-c.CRB(first))%count+count)%count); p < end; p += PRB(count) {
		s.Add(p)
	}
	return s
}
