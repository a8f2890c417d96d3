package pssch

import (
	"math/bits"

	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/phy/sci"
)

// mask has a bit for each subcarrier of a PRB.
type mask uint16

const (
	wholePRB   mask = 1<<perPRB - 1
	besideDMRS mask = 0b1010_1010_1010
)

func (m mask) first() int { return bits.TrailingZeros16(uint16(m)) }

// run is the same subcarriers of some adjacent PRBs, which lie between two element indexes.
type run struct {
	from, to int32
	mask     mask
}

// eachData yields the index of each element of data, in the order of TS 38.211 8.3.1.5.
func (y *layout) eachData(yield func(int) bool) {
	for _, r := range y.data {
		for at := int(r.from); at < int(r.to); at += perPRB {
			for rest := r.mask; rest != 0; rest &= rest - 1 {
				if !yield(at + rest.first()) {
					return
				}
			}
		}
	}
}

// take marks an element as used, and reports whether it was free.
func (y *layout) take(l, k int) bool {
	free, bit := &y.free[l][k/perPRB], mask(1)<<(k%perPRB)
	was := *free&bit != 0
	*free &^= bit
	return was
}

// placeReferences frees all but the PSCCH, the DM-RS and the PT-RS.
func (y *layout) placeReferences() {
	for l := y.first; l < y.end; l++ {
		row, pattern := y.free[l][:y.width/perPRB], wholePRB
		if y.dmrs.has(l) {
			pattern = besideDMRS
		}
		if len(y.prbs) < len(row) {
			clear(row)
		}
		for _, k := range y.prbs {
			row[uint(k)/perPRB] = pattern
		}
		for i := 0; y.control.has(l) && i < len(y.controlAt); i++ {
			row[y.controlAt[i]/perPRB] = 0
		}
		if y.ptrs.has(l) {
			y.eachPTRS(l, func(_, k int) { y.take(l, k) })
		}
	}
}

// placeSCI2 lists the second stage's elements: from the first DM-RS symbol on, to the end of the PRB in
// which they run out (TS 38.212 8.4.4).
func (y *layout) placeSCI2() error {
	y.placeReferences()
	_, step := departure.Set(y.pool.Dialect).SCI2Rounding()
	taken := y.sci2[:0]
	for l := departure.Set(y.pool.Dialect).SCI2Symbol(y.first, y.firstDMRS); l < y.end; l++ {
		row := y.free[l][:y.width/perPRB]
		for prb, rest := range row {
			for at := l*y.width + prb*perPRB; rest != 0 && (len(taken) < y.size.SCI2 || step == perPRB); rest &= rest - 1 {
				taken = append(taken, uint16(at+rest.first()))
			}
			if row[prb] = rest; len(taken) >= y.size.SCI2 {
				y.sci2 = taken
				return nil
			}
		}
	}
	return sci.ErrNoRoom
}

// placeData lists the elements that are left, around any CSI-RS. It reports ErrCSIRS, with the list
// still made, if the CSI-RS meets anything but data.
func (y *layout) placeData(t *sci.Transmission) (err error) {
	if c := y.pool.CSIRS; t.SCI2.CSIRequest && c.Ports > 0 {
		if y.size, err = y.pool.SizeOf(t); err != nil {
			return err
		}
		for i := range len(y.csiPRBs()) * c.Ports {
			if !y.take(c.Symbol, y.prbs[i/c.Ports]+c.Subcarrier+i%c.Ports) || c.Symbol < y.first || c.Symbol >= y.end || y.dmrs.has(c.Symbol) {
				err = ErrCSIRS
			}
		}
	}
	y.data, y.elements = y.data[:0], 0
	for l := y.first; l < y.end; l++ {
		row := y.free[l][:y.width/perPRB]
		for from, to := 0, 0; from < len(row); from = to {
			for to < len(row) && row[to] == row[from] {
				to++
			}
			if row[from] != 0 {
				y.data = append(y.data, run{int32(l*y.width + from*perPRB), int32(l*y.width + to*perPRB), row[from]})
				y.elements += (to - from) * bits.OnesCount16(uint16(row[from]))
			}
		}
	}
	if y.elements == 0 {
		return sci.ErrNoRoom
	}
	return err
}
