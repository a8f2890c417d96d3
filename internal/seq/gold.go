// Package seq generates the sequences of TS 38.211 5.2.
package seq

import (
	"encoding/binary"
	"math"
)

// Gold generates the pseudo-random sequence c(n) of TS 38.211 5.2.1.
type Gold struct{ x1, x2 uint32 } // bit i is x(n + i)

// goldStep is how many new bits the recursions give from one state.
const goldStep = 28

// NewGold starts the sequence for c_init.
func NewGold(cInit uint32) Gold {
	g := Gold{x1: starts[0][0].x1}
	for i := range starts {
		g.x2 ^= starts[i][byte(cInit>>(8*i))].x2
	}
	return g
}

// starts holds the state after N_c bits for each byte of c_init alone. The recursion is linear, so
// their sum is the state for the whole.
var starts = func() (t [4][256]Gold) {
	const nC = 1600
	for i := range t {
		for b := range t[i] {
			t[i][b] = Gold{x1: 1, x2: uint32(b) << (8 * i) & (1<<31 - 1)}
			t[i][b].skip(nC)
		}
	}
	return t
}()

func (g *Gold) skip(n int) {
	ahead := *g
	for ; n >= goldStep; n -= goldStep {
		ahead.Next(goldStep)
	}
	ahead.Next(n)
	*g = ahead
}

// Bits fills each of dst with the next width bits, the first one lowest. width divides 24.
func (g *Gold) Bits(dst []byte, width int) {
	switch width {
	case 2:
		dst = eights[[2]bool](g, dst)
	case 4:
		dst = eights[[4]bool](g, dst)
	case 6:
		dst = eights[[6]bool](g, dst)
	}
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

// eights is Bits for eight bytes at a time, and returns those that are left. The recursions hold with
// every distance doubled too, which gives 56 new bits from a state of 62. The width is a type's
// length, so that each width gets code with constant shifts.
func eights[Width [2]bool | [4]bool | [6]bool](g *Gold, dst []byte) []byte {
	const state = 31
	var w Width
	width := uint(len(w))
	ahead, n := *g, 8*width&63
	ahead.skip(state)
	x1, x2, mask := uint64(g.x1)|uint64(ahead.x1)<<state, uint64(g.x2)|uint64(ahead.x2)<<state, uint64(1)<<n-1
	fours, twos, ones := uint64(1)<<(4*width)-1, (uint64(1)<<(2*width)-1)*0x100000001, (uint64(1)<<width-1)*0x1000100010001
	for ; len(dst) >= 8; dst = dst[8:] {
		c := (x1 ^ x2) & mask
		x1 = x1>>n | (x1>>6^x1)&mask<<((2*state-n)&63)
		x2 = x2>>n | (x2>>6^x2>>4^x2>>2^x2)&mask<<((2*state-n)&63)
		c = c&fours | c>>(4*width&63)<<32
		c = c&twos | c>>(2*width&63)&twos<<16
		binary.LittleEndian.PutUint64(dst, c&ones|c>>(width&63)&ones<<8)
	}
	g.x1, g.x2 = uint32(x1)&(1<<state-1), uint32(x2)&(1<<state-1)
	return dst
}

// Reference fills dst with r(m) from m = first on: the QPSK sequence of every reference signal.
func Reference(dst []complex64, cInit uint32, first int) {
	g := NewGold(cInit)
	g.skip(2 * first)
	for ; len(dst) >= goldStep/2; dst = dst[goldStep/2:] {
		c, out := g.Next(goldStep), (*[goldStep / 2]complex64)(dst)
		for i := 0; i < len(out)-1; i, c = i+2, c>>4 {
			*(*[2]complex64)(out[i:]) = qpskPairs[c&15]
		}
	}
	c := g.Next(goldStep)
	for i := range dst {
		dst[i], c = QPSK(c), c>>2
	}
}

// DMRSInit is c_init for the DM-RS of the PSSCH and the PSCCH (TS 38.211 8.4.1.1.1, 8.4.1.3.1).
// symbol counts from the start of the frame.
func DMRSInit(symbol, id int) uint32 { return uint32(symbol+1)*uint32(2*id+1)<<17 + uint32(2*id) }

const rootHalf = math.Sqrt2 / 2

var qpsk = [4]complex64{complex(rootHalf, rootHalf), complex(-rootHalf, rootHalf), complex(rootHalf, -rootHalf), complex(-rootHalf, -rootHalf)}

var qpskPairs = func() (t [16][2]complex64) {
	for i := range t {
		t[i] = [2]complex64{qpsk[i&3], qpsk[i>>2]}
	}
	return t
}()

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

// Descramble returns the soft bits of a QPSK symbol, each flipped by one of two bits.
func Descramble(z complex64, bits byte) (first, second float32) {
	return math.Float32frombits(math.Float32bits(real(z)) ^ uint32(bits)<<31), math.Float32frombits(math.Float32bits(imag(z)) ^ uint32(bits>>1)<<31)
}
