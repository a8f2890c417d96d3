// Package seq generates the sequences of TS 38.211 5.2.
package seq

import "math"

// Gold generates the pseudo-random sequence c(n) of TS 38.211 5.2.1.
type Gold struct{ x1, x2 uint32 } // bit i is x(n + i)

// goldStep is how many new bits the recursions give from one state.
const goldStep = 28

// NewGold starts the sequence for c_init.
func NewGold(cInit uint32) Gold {
	const nC = 1600
	g := Gold{x1: 1, x2: cInit & (1<<31 - 1)}
	g.skip(nC)
	return g
}

func (g *Gold) skip(n int) {
	for ; n > 0; n -= goldStep {
		g.Next(min(n, goldStep))
	}
}

// Bits fills each of dst with the next width bits, the first one lowest. width divides 24.
func (g *Gold) Bits(dst []byte, width int) {
	for each, mask := 24/width, uint32(1)<<width-1; len(dst) > 0; {
		n := min(each, len(dst))
		c := g.Next(n * width)
		for i := range dst[:n] {
			dst[i] = byte(c & mask)
			c >>= width & 15
		}
		dst = dst[n:]
	}
}

// Reference fills dst with r(m) from m = first on: the QPSK sequence of every reference signal.
func Reference(dst []complex64, cInit uint32, first int) {
	g := NewGold(cInit)
	g.skip(2 * first)
	for len(dst) > 0 {
		n := min(goldStep/2, len(dst))
		c := g.Next(2 * n)
		for i := range dst[:n] {
			dst[i] = QPSK(c)
			c >>= 2
		}
		dst = dst[n:]
	}
}

// DMRSInit is c_init for the DM-RS of the PSSCH and the PSCCH (TS 38.211 8.4.1.1.1, 8.4.1.3.1).
// symbol counts from the start of the frame.
func DMRSInit(symbol, id int) uint32 { return uint32(symbol+1)*uint32(2*id+1)<<17 + uint32(2*id) }

const rootHalf = math.Sqrt2 / 2

var qpsk = [4]complex64{complex(rootHalf, rootHalf), complex(-rootHalf, rootHalf), complex(rootHalf, -rootHalf), complex(-rootHalf, -rootHalf)}

// Next returns the next n bits, the first one lowest. n is at most 28.
func (g *Gold) Next(n int) uint32 {
	mask := uint32(1)<<n - 1
	c := (g.x1 ^ g.x2) & mask
	g.x1 = g.x1>>n | (g.x1>>3^g.x1)&mask<<(31-n)
	g.x2 = g.x2>>n | (g.x2>>3^g.x2>>2^g.x2>>1^g.x2)&mask<<(31-n)
	return c
}

// QPSK maps two bits, the first one lowest, to a symbol (TS 38.211 5.1.3).
func QPSK(bits uint32) complex64 { return qpsk[bits&3] }
