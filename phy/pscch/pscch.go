// Package pscch builds and finds the PSCCH and its DM-RS (TS 38.211 8.3.2, 8.4.1.3; TS 38.213 16.4).
package pscch

import (
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/polar"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/phy/seq"
)

// CoverCodes is the number of DM-RS cover codes.
const CoverCodes = 3

const (
	maxSymbols   = 3
	dmrsSpacing  = 4
	dmrsOffset   = 1
	pilotsPerPRB = nr.SubcarriersPerPRB / dmrsSpacing
	scramblingID = 1010
)

// Elements is a PSCCH with its DM-RS, at a power of 1, by symbol and subcarrier from its own first.
type Elements struct {
	Rows [][]complex64
	NID  int // N_ID^X mod 2^16, which seeds the PSSCH
}

// Encoder builds PSCCHs.
type Encoder struct {
	pool       *sci.Pool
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
	pilots := pilotsPerPRB * p.PSCCHPRBs
	symbols := p.PSCCHSymbols * (dmrsSpacing - 1) * pilots
	e := &Encoder{pool: p, coded: make([]byte, 2*symbols), scrambling: make([]byte, symbols), dmrsSlot: -1, pilots: dsp.Make(pilots)}
	code, err := polar.New(polar.SCI1, p.Pack1(sci.Format1A{}).Len, len(e.coded))
	if err != nil {
		panic(err) // format 1-A has at most 50 bits, and the PSCCH at least 360
	}
	e.code = code
	gold := seq.NewGold(scramblingID)
	gold.Bits(e.scrambling, 2)
	for range p.PSCCHSymbols {
		e.dmrs = append(e.dmrs, dsp.Make(pilotsPerPRB*p.Subchannels*p.SubchannelSize))
		e.out.Rows = append(e.out.Rows, dsp.Make(dmrsSpacing*pilots))
	}
	// Table 8.4.1.3.2-1, repeated in each PRB.
	for i := range e.covers {
		e.covers[i] = dsp.Make(pilots)
		dsp.Ramp(e.covers[i], 0, float64(i)/CoverCodes)
	}
	return e
}

// reference returns the DM-RS of a sub-channel in the PSCCH's l-th symbol, before its cover code.
func (e *Encoder) reference(slot nr.Slot, subchannel, l int) []complex64 {
	p := e.pool
	if first := p.InFrame(slot, p.StartSymbol+1); first != e.dmrsSlot {
		e.dmrsSlot = first
		for i, r := range e.dmrs {
			seq.Reference(r, seq.DMRSInit(first+i, p.ScrambleID), pilotsPerPRB*p.CRB(p.StartPRB))
		}
	}
	return e.dmrs[l][pilotsPerPRB*subchannel*p.SubchannelSize:][:len(e.pilots)]
}

// Encode returns a transmission's PSCCH, valid until the next call.
func (e *Encoder) Encode(t *sci.Transmission) *Elements {
	payload := e.pool.Pack1(t.SCI1)
	e.code.Encode(e.coded, payload.Slice())
	e.out.NID = int(uint16(e.code.CRC(payload.Slice())))
	i := 0
	for l, row := range e.out.Rows {
		dsp.Mul(e.pilots, e.reference(t.Slot, t.Subchannel, l), e.covers[t.OCC])
		for k := range row {
			if k%dmrsSpacing == dmrsOffset {
				row[k] = e.pilots[k/dmrsSpacing]
				continue
			}
			row[k] = seq.QPSK(uint32(e.scrambling[i] ^ (e.coded[2*i] | e.coded[2*i+1]<<1)))
			i++
		}
	}
	return &e.out
}
