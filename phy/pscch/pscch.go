// Package pscch builds and finds the PSCCH and its DM-RS (TS 38.211 8.3.2, 8.4.1.3; TS 38.213 16.4).
package pscch

import (
	"errors"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/internal/polar"
	"github.com/slphy/slphy/internal/seq"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
)

// CoverCodes is the number of DM-RS cover codes.
const CoverCodes = 3

const (
	maxSymbols   = 3
	dmrsSpacing  = 4
	dmrsOffset   = 1
	pilotsPerPRB = nr.SubcarriersPerPRB / dmrsSpacing
)

// Elements is a PSCCH with its DM-RS, at a power of 1, by symbol and subcarrier from its own first.
// An interlaced one has zeros between its PRBs.
type Elements struct {
	Rows [][]complex64
	PRBs nr.PRBSet
	NID  int // N_ID^X mod 2^16, which seeds the PSSCH
}

// spot is where the PSCCH of one sub-channel lies.
type spot struct {
	prbs    nr.PRBSet
	first   nr.PRB
	offsets []int       // of each PRB, in subcarriers from the first
	mask    []complex64 // 1 for its own pilots, from the first to the last
}

func (s *spot) width() int { return dmrsSpacing * len(s.mask) }

// Encoder builds PSCCHs.
type Encoder struct {
	pool       *sci.Pool
	spots      []spot // by cell; without PRBs where no PSCCH can lie
	code       *polar.Code
	coded      []byte
	scrambling []byte // two bits for each symbol
	dmrs       [][]complex64
	dmrsSlot   int
	covers     [CoverCodes][]complex64
	pilots     []complex64
	out        Elements
}

// NewEncoder returns an encoder for a pool.
func NewEncoder(p *sci.Pool) *Encoder {
	symbols := p.PSCCHSymbols * (dmrsSpacing - 1) * pilotsPerPRB * p.PSCCHPRBs
	e := &Encoder{pool: p, coded: make([]byte, 2*symbols), scrambling: make([]byte, symbols), dmrsSlot: -1}
	pilots := 0
	for cell := range p.Cells(p.Whole()).Count() {
		e.spots = append(e.spots, newSpot(p, p.Cell(cell)))
		pilots = max(pilots, len(e.spots[cell].mask))
	}
	code, err := polar.New(polar.SCI1, p.Pack1(sci.Format1A{}).Len, len(e.coded))
	if err != nil {
		panic(err) // format 1-A has at most 50 bits, and the PSCCH at least 360
	}
	e.code, e.pilots = code, dsp.Make(pilots)
	gold := seq.NewGold(departure.Set(p.Dialect).PSCCHInit(p.ScrambleID))
	gold.Bits(e.scrambling, 2)
	_, prbs := p.Span()
	for range p.PSCCHSymbols {
		e.dmrs = append(e.dmrs, dsp.Make(pilotsPerPRB*prbs))
		e.out.Rows = append(e.out.Rows, dsp.Make(dmrsSpacing*pilots))
	}
	// Table 8.4.1.3.2-1, repeated in each PRB.
	for i := range e.covers {
		e.covers[i] = dsp.Make(pilots)
		dsp.Ramp(e.covers[i], 0, float64(i)/CoverCodes)
	}
	return e
}

func newSpot(p *sci.Pool, at sci.Place) (s spot) {
	// An interlace that is too thin alone may still carry a PSCCH for a PSSCH on several RB sets.
	if errors.Is(p.CheckPlace(at), sci.ErrGuardBand) || p.PSCCH(at).Len() < p.PSCCHPRBs {
		return s
	}
	var span int
	s.prbs = p.PSCCH(at)
	s.first, span = s.prbs.Span()
	s.mask = dsp.Make(pilotsPerPRB * span)
	for prb := range s.prbs.All() {
		s.offsets = append(s.offsets, int(prb-s.first)*nr.SubcarriersPerPRB)
		copy(s.mask[pilotsPerPRB*(prb-s.first):], []complex64{1, 1, 1})
	}
	return s
}

// reference returns a spot's DM-RS in the PSCCH's l-th symbol, before its cover code. It is valid
// until the next call.
func (e *Encoder) reference(slot nr.Slot, s *spot, l int) []complex64 {
	p := e.pool
	start, _ := p.Span()
	if first := p.InFrame(slot, p.StartSymbol+1); first != e.dmrsSlot {
		e.dmrsSlot = first
		for i, r := range e.dmrs {
			seq.Reference(r, seq.DMRSInit(first+i, departure.Set(p.Dialect).PSCCHPilotID(p.ScrambleID)), pilotsPerPRB*p.CRB(start))
		}
	}
	pilots := e.pilots[:len(s.mask)]
	dsp.Mul(pilots, e.dmrs[l][pilotsPerPRB*(s.first-start):], s.mask)
	return pilots
}

// Encode returns the PSCCH of a transmission that passes the pool's Check, valid until the next call.
func (e *Encoder) Encode(t *sci.Transmission) *Elements {
	payload, s := e.pool.Pack1(t.SCI1), &e.spots[t.RBSet*e.pool.Subchannels+t.Subchannel]
	e.code.Encode(e.coded, payload.Slice())
	e.out.NID, e.out.PRBs = int(uint16(e.code.CRC(payload.Slice()))), s.prbs
	i := 0
	for l := range e.out.Rows {
		row, pilots := e.out.Rows[l][:s.width()], e.reference(t.Slot, s, l)
		clear(row)
		dsp.Mul(pilots, pilots, e.covers[t.OCC])
		for _, first := range s.offsets {
			for k := first; k < first+nr.SubcarriersPerPRB; k, i = k+dmrsSpacing, i+dmrsSpacing-1 {
				out, c, mask := (*[dmrsSpacing]complex64)(row[k:]), (*[6]byte)(e.coded[2*i:]), (*[3]byte)(e.scrambling[i:])
				out[0], out[dmrsOffset] = seq.QPSK(uint32(mask[0]^(c[0]|c[1]<<1))), pilots[k/dmrsSpacing]
				out[2], out[3] = seq.QPSK(uint32(mask[1]^(c[2]|c[3]<<1))), seq.QPSK(uint32(mask[2]^(c[4]|c[5]<<1)))
			}
		}
		e.out.Rows[l] = row
	}
	return &e.out
}
