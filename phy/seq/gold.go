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
	for left := nC; left > 0; left -= goldStep {
		g.Next(min(left, goldStep))
	}
	return g
}

// Next returns the next n bits, the first one lowest. n is at most 28.
func (g *Gold) Next(n int) uint32 {
	mask := uint32(1)<<n - 1
	c := (g.x1 ^ g.x2) & mask
	g.x1 = g.x1>>n | (g.x1>>3^g.x1)&mask<<(31-n)
	g.x2 = g.x2>>n | (g.x2>>3^g.x2>>2^g.x2>>1^g.x2)&mask<<(31-n)
	return c
}

// QPSK maps two bits, the first one lowest, to a symbol (TS 38.211 5.1.3).
func QPSK(bits uint32) complex64 {
	const a = math.Sqrt2 / 2
	return [4]complex64{complex(a, a), complex(-a, a), complex(a, -a), complex(-a, -a)}[bits&3]
}
