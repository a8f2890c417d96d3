package sci

import (
	"math"
	"math/bits"
	"slices"

	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/phy/nr"
)

// Table is an MCS table.
type Table int

// The tables, by their names in TS 38.331.
const (
	QAM64 Table = iota
	QAM256
	QAM64LowSE
)

func (t Table) String() string { return [...]string{"qam64", "qam256", "qam64LowSE"}[t] }

// MaxMCS is the table's last index that is not reserved.
func (t Table) MaxMCS() int { return len(mcsTables[t]) - 1 }

// MCS is a modulation order and a target code rate times 1024.
type MCS struct {
	Order    int
	Rate1024 float64
}

// Rate is the target code rate.
func (m MCS) Rate() float64 { return m.Rate1024 / 1024 }

// Size is a transport block's size, with the steps of TS 38.214 8.1.3.2 that lead to it.
type Size struct {
	MCS
	Table   Table
	PRBs    int // n_PRB, which may differ from those sent in shared spectrum
	Symbols int // N_symb^sh − N_symb^PSFCH
	DMRS    int // N_RE^DMRS
	PerPRB  int // N′_RE
	SCI1    int // N_RE^SCI,1
	SCI2    int // N_RE^SCI,2, which is Q′_SCI2 without γ
	Beta    float64
	REs     int
	Info    float64 // N_info
	Bits    int
}

// The second stage is QPSK, and has at most this many coded bits (TS 38.212 8.4.4).
const qpsk, mostSCI2Bits = 2, 4096

// Size works out the transport block of a first-stage SCI. It does not depend on the slot, so a
// retransmission that keeps the PSFCH overhead indication keeps its size.
func (p *Pool) Size(s *Format1A) (Size, error) { return p.size(s, p.Overhead) }

// SizeOf is Size for a whole transmission. Only in a dialect does the second stage change it.
func (p *Pool) SizeOf(t *Transmission) (Size, error) {
	return p.size(&t.SCI1, p.Overhead+departure.Set(p.Dialect).CSIRSOverhead(p.CSIRS.Ports*oneIf(t.SCI2.CSIRequest)))
}

func (p *Pool) size(s *Format1A, overhead int) (z Size, err error) {
	if s.Table > len(p.ExtraTables) {
		return z, ErrTable
	}
	if s.Table > 0 {
		z.Table = p.ExtraTables[s.Table-1]
	}
	if s.MCS > z.Table.MaxMCS() {
		return z, ErrMCS
	}
	r := p.Reservation(s)
	z.MCS, z.PRBs, z.Symbols = mcsTables[z.Table][s.MCS], r.Length*p.SubchannelSize, p.SizingSymbols()-2
	if p.Interlaced() {
		z.PRBs = p.ReferencePRBs * p.PerSubchannel * r.Length * r.RBSets
	}
	if departure.Set(p.Dialect).SizesForPSFCH(p.PSFCHPeriod == 1 || p.PSFCHPeriod > 1 && s.PSFCHOverhead, p.PSFCHPeriod > 0) {
		z.Symbols -= 3
	}
	// Table 8.1.3.2-1 is six elements for each symbol of the average pattern.
	for _, count := range p.DMRSPatterns {
		z.DMRS += 6 * count
	}
	z.DMRS /= len(p.DMRSPatterns)
	z.PerPRB = nr.SubcarriersPerPRB*z.Symbols - overhead - z.DMRS
	z.SCI1 = nr.SubcarriersPerPRB * p.PSCCHPRBs * p.PSCCHSymbols

	// TS 38.212 8.4.4. The slack keeps a whole number from being rounded up.
	const crcBits, slack = 24, 1e-9
	z.Beta = betaOffsets[p.BetaOffsets[s.BetaOffset]]
	wanted := float64(p.Len2(s)+crcBits) * z.Beta / (qpsk * departure.Set(p.Dialect).SCI2Rate(z.Rate()))
	allowed := p.Scaling * float64(nr.SubcarriersPerPRB*z.PRBs*z.Symbols-z.SCI1)
	step, _ := departure.Set(p.Dialect).SCI2Rounding()
	z.SCI2 = step * ceilDiv(int(math.Ceil(min(wanted, allowed)-slack)), step)

	if qpsk*z.SCI2 > mostSCI2Bits {
		return z, errSCI2Size
	}
	if z.REs = z.PerPRB*z.PRBs - z.SCI1 - z.SCI2; z.REs <= 0 || z.SCI2 <= 0 {
		return z, ErrNoRoom
	}
	z.Info = float64(z.REs*z.Order*s.Layers) * z.Rate()
	z.Bits = quantise(z.Info, z.Rate())
	return z, nil
}

// HasRoom reports whether the second-stage SCI fits from the first DM-RS symbol on, in a slot with a
// number of them, and within its most coded bits once γ is added. It allows nothing for PT-RS.
func (p *Pool) HasRoom(z Size, dmrs int, hasPSFCH bool) bool {
	symbols, room := p.DMRSSymbols(dmrs, hasPSFCH)>>p.StartSymbol, 0
	for l := 1; l < p.Duration(hasPSFCH); l++ {
		prbs, isDMRS := z.PRBs-p.PSCCHPRBs*oneIf(l <= p.PSCCHSymbols), symbols>>l&1 == 1
		if room == 0 && !isDMRS && !departure.Set(p.Dialect).Has(departure.SCI2Start) {
			continue
		}
		perPRB := nr.SubcarriersPerPRB / (1 + oneIf(isDMRS))
		if room+prbs*perPRB >= z.SCI2 {
			_, step := departure.Set(p.Dialect).SCI2Rounding()
			step = min(step, perPRB)
			return qpsk*(room+step*ceilDiv(z.SCI2-room, step)) <= mostSCI2Bits
		}
		room += prbs * perPRB
	}
	return false
}

// MaxBlockBits bounds the transport blocks of a pool.
func (p *Pool) MaxBlockBits() int {
	const layers, order = 2, 8
	_, prbs := p.Span()
	prbs = max(prbs, p.ReferencePRBs*p.Interlaces()*p.CountedRBSets())
	return prbs * nr.SubcarriersPerPRB * max(p.LengthSymbols, p.SizingSymbols()) * layers * order
}

// SizingSymbols is the number of sidelink symbols that a block is sized for.
func (p *Pool) SizingSymbols() int {
	if p.SecondSymbol > 0 {
		return p.ReferenceSymbols
	}
	return p.LengthSymbols
}

// quantise is steps 3 and 4 of TS 38.214 5.1.3.2.
func quantise(info, rate float64) int {
	log2 := func(x float64) int { return bits.Len(uint(x)) - 1 }
	if info <= 3824 {
		n := max(3, log2(info)-6)
		i, _ := slices.BinarySearch(smallSizes, int(info)>>n<<n)
		return smallSizes[i]
	}
	n := log2(info-24) - 5
	rounded, blocks := max(3840, int(math.Round((info-24)/float64(int(1)<<n)))<<n), 1
	if rate <= 0.25 {
		blocks = ceilDiv(rounded+24, 3816)
	} else if rounded > 8424 {
		blocks = ceilDiv(rounded+24, 8424)
	}
	return 8*blocks*ceilDiv(rounded+24, 8*blocks) - 24
}
