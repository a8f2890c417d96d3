// Package ssb builds and finds S-SS/PSBCH blocks (TS 38.211 8.3.3, 8.4.1.4, 8.4.2, 8.4.3).
package ssb

import (
	"github.com/slphy/slphy/internal/polar"
	"github.com/slphy/slphy/internal/seq"
	"github.com/slphy/slphy/phy/nr"
)

// The layout of TS 38.211 Table 8.4.3.1-1.
const (
	maxSymbols  = 13
	width       = nr.SSBSubcarriers
	pssSymbol   = 1 // and the next
	sssSymbol   = 3 // and the next
	syncSymbols = 4
	syncFirst   = 2 // the first subcarrier of S-PSS and S-SSS
	syncLength  = 127
	dmrsSpacing = 4
	mibBits     = 32
	idsPerPSS   = nr.SLSSIDs / 2
)

// Grid holds a block's resource elements, by symbol and subcarrier.
type Grid [maxSymbols][width]complex64

// Symbols is N_symb^S-SSB: all of the slot but its guard symbol.
func Symbols(n nr.Numerology) int { return n.Symbols() - 1 }

func isPSBCH(l int) bool { return l < pssSymbol || l >= pssSymbol+syncSymbols }

// mSequence returns 1 − 2x(i) for x(i+7) = x(i+tap) + x(i), where bit i of start is x(i).
func mSequence(start, tap int) (d [syncLength]float32) {
	for i := range d {
		d[i] = float32(1 - 2*(start&1))
		start = start>>1 | (start^start>>tap)&1<<6
	}
	return d
}

var pssX, sssX0, sssX1 = mSequence(0b1110110, 4), mSequence(1, 4), mSequence(1, 1)

// writePSS fills a symbol by 8.4.2.2.1.
func writePSS(symbol *[width]complex64, id2 int) {
	for n := range syncLength {
		symbol[syncFirst+n] = complex(pssX[(n+22+43*id2)%syncLength], 0)
	}
}

// writeSSS fills a symbol by 8.4.2.3.1.
func writeSSS(symbol *[width]complex64, id nr.SLSSID) {
	id1, id2 := int(id)%idsPerPSS, int(id)/idsPerPSS
	m0, m1 := 15*(id1/112)+5*id2, id1%112
	for n := range syncLength {
		symbol[syncFirst+n] = complex(sssX0[(n+m0)%syncLength]*sssX1[(n+m1)%syncLength], 0)
	}
}

// Encoder builds blocks.
type Encoder struct {
	symbols int
	code    *polar.Code
	payload [mibBits]byte
	coded   []byte
}

// NewEncoder returns an encoder for a numerology.
func NewEncoder(n nr.Numerology) *Encoder {
	e := &Encoder{symbols: Symbols(n)}
	e.coded = make([]byte, 2*(e.symbols-syncSymbols)*(width-width/dmrsSpacing))
	code, err := polar.New(polar.BCH, mibBits, len(e.coded))
	if err != nil {
		panic(err) // both lengths of TS 38.212 8.1 have a code
	}
	e.code = code
	return e
}

// Encode fills g with a block whose resource elements all have power 1.
func (e *Encoder) Encode(g *Grid, id nr.SLSSID, mib nr.MIB) {
	e.references(g, id)
	for i := range e.payload {
		e.payload[i] = byte(mib >> (mibBits - 1 - i) & 1)
	}
	e.code.Encode(e.coded, e.payload[:])
	e.eachData(id, func(i, l, k int, scrambling uint32) {
		g[l][k] = seq.QPSK(scrambling ^ uint32(e.coded[i]|e.coded[i+1]<<1))
	})
}

// references fills g with all that the identity alone fixes: S-PSS, S-SSS and DM-RS.
func (e *Encoder) references(g *Grid, id nr.SLSSID) {
	*g = Grid{}
	writePSS(&g[pssSymbol], int(id)/idsPerPSS)
	writeSSS(&g[sssSymbol], id)
	g[pssSymbol+1], g[sssSymbol+1] = g[pssSymbol], g[sssSymbol]
	c := seq.NewGold(uint32(id))
	for l := range e.symbols {
		for k := 0; k < width && isPSBCH(l); k += dmrsSpacing {
			g[l][k] = seq.QPSK(c.Next(2))
		}
	}
}

// eachData visits the PSBCH's elements in order, with the index of the first of their two coded
// bits and the two bits that scramble them (8.3.3.1, 8.4.3.1.3).
func (e *Encoder) eachData(id nr.SLSSID, visit func(i, l, k int, scrambling uint32)) {
	c, i := seq.NewGold(uint32(id)), 0
	for l := range e.symbols {
		for k := 0; k < width && isPSBCH(l); k++ {
			if k%dmrsSpacing != 0 {
				visit(i, l, k, c.Next(2))
				i += 2
			}
		}
	}
}
