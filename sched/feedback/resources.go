package feedback

import (
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
)

// Structure is sl-TransmissionStructureForPSFCH.
type Structure int

// The structures. Without the parameter, and in licensed spectrum, a PSFCH has one PRB.
const (
	OnePRB Structure = iota
	DedicatedInterlace
	CommonInterlace
)

// Units names what the structure shares out.
func (s Structure) Units() string { return [...]string{"PRBs", "interlaces", "PRB subsets"}[s] }

// MaxOccasions is the most that sl-NumPSFCH-Occasions allows.
const MaxOccasions = 4

// Shared is what the PSFCH has in shared spectrum. The zero value is licensed spectrum.
type Shared struct {
	Structure Structure
	// LaterOccasions is sl-NumPSFCH-Occasions less one. Each has the next entry of
	// sl-PSFCH-RB-SetList and of sl-IUC-RB-SetList.
	LaterOccasions               int
	LaterPRBs, LaterConflictPRBs [MaxOccasions - 1]nr.PRBSet
	CommonIndex                  int   // sl-PSFCH-CommonInterlaceIndex
	DedicatedPRBs                int   // sl-NumDedicatedPRBs-ForPSFCH
	PowerOffset                  nr.DB // sl-PSFCH-PowerOffset
}

// Occasions is N_occasion^PSFCH.
func (c *Config) Occasions() int { return 1 + c.LaterOccasions }

// Set returns the PRBs of an occasion, from 1, for HARQ-ACK or for conflict information.
func (c *Config) Set(occasion int, conflict bool) *nr.PRBSet {
	switch {
	case occasion == 1 && conflict:
		return &c.ConflictPRBs
	case occasion == 1:
		return &c.PRBs
	case conflict:
		return &c.LaterConflictPRBs[occasion-2]
	}
	return &c.LaterPRBs[occasion-2]
}

// Region is a part of the pool whose PSFCH resources are shared out on their own: an RB set, or all
// of a licensed pool.
type Region struct {
	nr.RBSet
	Cells sci.Cells // the sub-channels that lie wholly in it
}

// Regions returns those of a pool.
func Regions(p *sci.Pool) (all []Region) {
	if len(p.RBSets) == 0 {
		return []Region{{nr.RBSet{Size: nr.MaxPRBs}, p.Cells(p.Whole())}}
	}
	for k, set := range p.RBSets {
		r := Region{RBSet: set}
		for cell := range p.Cells(p.Whole()).Count() {
			if p.Interlaced() && p.Cell(cell).RBSet == k || !p.Interlaced() && p.RBSetOf(cell) == k {
				r.Cells |= 1 << cell
			}
		}
		all = append(all, r)
	}
	return all
}

// Units returns what a set of PRBs gives to share out in a region, in the order of their indexes:
// PRBs, interlaces or PRB subsets (TS 38.213 16.3.0).
func (c *Config) Units(carrier nr.Carrier, r Region, set nr.PRBSet) (units []nr.PRBSet) {
	set = set.And(r.PRBs())
	if c.Structure == OnePRB {
		return subsets(set, 1)
	}
	for m := range carrier.Interlaces() {
		switch interlace := carrier.Interlace(m, r.First, r.End()); {
		case c.Structure == CommonInterlace:
			units = append(units, subsets(set.And(interlace), c.DedicatedPRBs)...)
		case set.And(interlace).Len() > 0:
			units = append(units, interlace)
		}
	}
	return units
}

func subsets(set nr.PRBSet, size int) (all []nr.PRBSet) {
	var next nr.PRBSet
	for prb := range set.All() {
		if next.Add(prb); next.Len() == size {
			all, next = append(all, next), nr.PRBSet{}
		}
	}
	return all
}

// Common returns the PRBs of the common interlace that go out with some dedicated ones. A common PRB
// is left out near a dedicated one, as long as the rest still span most of the RB set.
func (m *Mapper) Common(dedicated nr.PRBSet) (all nr.PRBSet) {
	if m.config.Structure != CommonInterlace {
		return all
	}
	near, span := [...]nr.PRB{5, 2}[m.pool.Mu], [...]int{88, 44}[m.pool.Mu]
	for _, r := range m.regions {
		own := dedicated.And(r.PRBs())
		if own.Len() == 0 {
			continue
		}
		common := m.pool.Interlace(m.config.CommonIndex, r.First, r.End()).Without(own)
		for prb := range common.All() {
			low, without := max(prb-near, 0), common.Without(nr.PRBRange(prb, 1))
			if _, width := without.Or(own).Span(); width > span && own.And(nr.PRBRange(low, int(prb+near-low)+1)).Len() > 0 {
				common = without
			}
		}
		all = all.Or(common)
	}
	return all
}
