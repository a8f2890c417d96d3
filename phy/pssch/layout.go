// Package pssch builds and receives the PSSCH with its second-stage SCI, DM-RS, PT-RS and CSI-RS
// (TS 38.211 8.3.1, 8.4.1; TS 38.212 8.2.1, 8.4).
package pssch

import (
	"errors"
	"math/bits"

	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/internal/polar"
	"github.com/slphy/slphy/internal/seq"
	"github.com/slphy/slphy/phy/ldpc"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/pscch"
	"github.com/slphy/slphy/phy/sci"
)

const (
	maxSymbols = 14
	maxLayers  = 2
	perPRB     = nr.SubcarriersPerPRB
)

// ErrCSIRS is for a CSI-RS that the slot has no place for.
var ErrCSIRS = errors.New("sl-CSI-RS-FirstSymbol must be a PSSCH symbol without DM-RS, PT-RS on its subcarriers, or SCI (TS 38.214 8.5.2.2)")

// symbolSet has a bit for each symbol of a slot.
type symbolSet uint16

func (s symbolSet) has(l int) bool { return s>>l&1 == 1 }
func (s symbolSet) first() int     { return bits.TrailingZeros16(uint16(s)) }

// layout says where everything lies in one transmission. An element's index is l·width + k, with l
// counted in the slot and k from the allocation's first subcarrier. An interlaced allocation spans
// the PRBs between its own too.
type layout struct {
	pool *sci.Pool
	size sci.Size

	slot       nr.Slot
	nID        int
	layers     int
	place      sci.Place
	prb        nr.PRB
	prbs       []int // where each starts, in subcarriers
	width      int
	first, end int // symbols, without the AGC symbol

	dmrs, control, ptrs symbolSet
	controlPRBs         nr.PRBSet
	controlAt           []int // those of prbs
	firstDMRS           int   // where the SCI starts, and whose sequence the PT-RS takes
	ptrsFirst, ptrsStep int   // in PRBs of the allocation

	free     [maxSymbols][]mask // by PRB of the span: what nothing has taken yet
	sci2     []uint16
	data     []run
	elements int // of data
}

func newLayout(p *sci.Pool) layout {
	_, prbs := p.Span()
	y := layout{pool: p, prbs: make([]int, 0, prbs), controlAt: make([]int, 0, prbs), sci2: make([]uint16, 0, polar.MaxCodedBits/2+perPRB), data: make([]run, 0, maxSymbols*prbs)}
	for l := range y.free {
		y.free[l] = make([]mask, prbs)
	}
	return y
}

// mostWidth is the width of the pool.
func (y *layout) mostWidth() int { return perPRB * cap(y.prbs) }

func controlSymbols(p *sci.Pool) symbolSet { return (1<<p.PSCCHSymbols - 1) << (p.StartSymbol + 1) }

// set takes what the first-stage SCI says, and returns the PSCCH that carries it.
func (y *layout) set(t *sci.Transmission, e *pscch.Encoder) (control *pscch.Elements, err error) {
	p := y.pool
	if err := p.Check(t); err != nil {
		return nil, err
	}
	y.size, err = p.Size(&t.SCI1)
	control = e.Encode(t)
	y.slot, y.nID, y.layers, y.place, y.prbs = t.Slot, control.NID, t.SCI1.Layers, p.Place(t), y.prbs[:0]
	allocation := p.Allocation(y.place)
	y.prb, y.width = allocation.Span()
	y.width *= perPRB
	for prb := range allocation.All() {
		y.prbs = append(y.prbs, perPRB*int(prb-y.prb))
	}
	y.controlAt = y.controlAt[:0]
	for prb := range control.PRBs.And(allocation).All() {
		y.controlAt = append(y.controlAt, perPRB*int(prb-y.prb))
	}
	y.first, y.end = p.StartSymbol+1, p.StartSymbol+p.Duration(t.HasPSFCH)
	y.dmrs = symbolSet(p.DMRSSymbols(p.DMRSPatterns[t.SCI1.DMRSPattern], t.HasPSFCH))
	y.control, y.controlPRBs = controlSymbols(p), control.PRBs
	// A symbol that the PSCCH fills carries no DM-RS of the PSSCH.
	if y.firstDMRS = y.dmrs.first(); y.controlPRBs == allocation {
		y.firstDMRS = (y.dmrs &^ y.control).first()
	}
	y.placePTRS(t.SCI1.MCS)
	return control, err
}

// isControl reports whether the PSCCH takes the PRB at a subcarrier, in a symbol.
func (y *layout) isControl(l, k int) bool {
	return y.control.has(l) && y.controlPRBs.Has(y.prb+nr.PRB(k/perPRB))
}

// controlStart is the PSCCH's first subcarrier.
func (y *layout) controlStart() int {
	first, _ := y.controlPRBs.Span()
	return perPRB * int(first-y.prb)
}

// placePTRS follows TS 38.211 8.4.1.2.2: every L-th symbol, counted anew from each DM-RS symbol.
func (y *layout) placePTRS(mcs int) {
	y.ptrs = 0
	every, k := y.pool.PTRS.Densities(mcs, len(y.prbs))
	// A short allocation has none at a low density (TS 38.214 6.2.3.1).
	if every == 0 || y.end-y.first <= every {
		return
	}
	for l, next := y.first, y.first; l < y.end; l++ {
		if y.dmrs.has(l) {
			next = l + every
		} else if l == next {
			y.ptrs, next = y.ptrs|1<<l, l+every
		}
	}
	y.ptrsFirst, y.ptrsStep = y.nID%k, k
	if rest := len(y.prbs) % k; rest != 0 {
		y.ptrsFirst = y.nID % rest
	}
}

// eachPTRS visits the PT-RS of a symbol that the PSCCH does not puncture, by port and subcarrier.
func (y *layout) eachPTRS(l int, visit func(port, k int)) {
	for i := y.ptrsFirst; y.ptrs.has(l) && i < len(y.prbs); i += y.ptrsStep {
		for port := 0; port < y.layers && !y.isControl(l, y.prbs[i]); port++ {
			visit(port, y.prbs[i]+[4]int{0, 2, 6, 8}[y.pool.PTRS.Offset]+2*port) // Table 8.4.1.2.2-1
		}
	}
}

// csiPRBs returns where each PRB with CSI-RS starts.
func (y *layout) csiPRBs() []int {
	return y.prbs[:departure.Set(y.pool.Dialect).CSIRSPRBs(len(y.prbs))]
}

func (y *layout) code() ldpc.Code { return ldpc.NewCode(y.size.Bits, y.size.Rate()) }

func (y *layout) rate(rv int) ldpc.Rate {
	return ldpc.Rate{Symbols: y.elements * y.layers, Order: y.size.Order, Layers: y.layers, RV: rv}
}

// reference fills dst with port 1000's DM-RS in a symbol, one for each even subcarrier.
func (y *layout) reference(dst []complex64, l int) []complex64 {
	dst = dst[:y.width/2]
	seq.Reference(dst, departure.Set(y.pool.Dialect).PSSCHPilotInit(seq.DMRSInit(y.pool.InFrame(y.slot, l), y.nID)), perPRB/2*y.pool.CRB(y.prb))
	return dst
}

// scrambling fills dst with a symbol's bits in each byte. The SCI and the data each start the
// sequence anew (TS 38.211 8.3.1.1).
func scrambling(dst []byte, cInit uint32, order int) []byte {
	gold := seq.NewGold(cInit)
	gold.Bits(dst, order)
	return dst
}
