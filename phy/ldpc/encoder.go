package ldpc

import (
	"crypto/subtle"
	"encoding/binary"
)

// Encoder codes transport blocks.
type Encoder struct {
	whole, block []byte
	bits         []byte // one code block's columns, a bit to a byte
	sum          [maxZ]byte
}

// NewEncoder returns an encoder for blocks of up to a number of bits.
func NewEncoder(maxBits int) *Encoder {
	return &Encoder{whole: make([]byte, 0, maxBits/8+8), block: make([]byte, 0, graphs[1].maxBits/8+8), bits: make([]byte, graphs[1].columns*maxZ+8)}
}

// Encode sets each of symbols to the coded bits of one modulation symbol, the first one lowest.
func (e *Encoder) Encode(symbols, data []byte, c Code, rate Rate) {
	clear(symbols[:rate.Symbols])
	e.whole = c.blockCRC().attach(append(e.whole[:0], data[:c.Bits/8]...))
	for r := range c.Blocks {
		e.block = e.block[:(c.lead()+c.share())/8]
		clear(e.block)
		copyBits(e.block, c.lead(), e.whole, r*c.share(), c.share())
		if c.Blocks > 1 {
			e.block = crc24B.attach(e.block)
		}
		clear(e.bits[:c.graph().columns*c.Z+8])
		for i, b := range e.block {
			// The product puts bit 7 − j of b at the top of byte j.
			binary.LittleEndian.PutUint64(e.bits[8*i:], uint64(b)*0x8040201008040201>>7&0x0101010101010101)
		}
		copy(e.bits, e.bits[c.lead():][:c.carried+8])
		e.addParity(c)
		for run := range c.runs(r, rate) {
			out := symbols[run.symbol:][:run.n]
			for i, bit := range e.bits[punctured*c.Z+run.buffer:][:run.n] {
				out[i] |= bit << (run.plane & 7)
			}
		}
	}
}

// addParity solves H·c = 0 (5.3.2), one column at a time.
func (e *Encoder) addParity(c Code) {
	g, z := c.graph(), c.Z
	column := func(j int) []byte { return e.bits[j*z:][:z] }
	add := func(dst, x []byte, shift int) {
		subtle.XORBytes(dst, dst[:z-shift], x[shift:])
		subtle.XORBytes(dst[z-shift:], dst[z-shift:], x[:shift])
	}
	// In the sum of the core rows, all parity cancels but one shift of the first column.
	sum, shift := e.sum[:z], 0
	clear(sum)
	for _, row := range g.rows[:coreRows] {
		for i := range row {
			if j := int(row[i].column); j < g.systematic {
				add(sum, column(j), c.shift(&row[i]))
			} else if j == g.systematic {
				shift ^= c.shift(&row[i]) // two of its three shifts are equal
			}
		}
	}
	add(column(g.systematic), sum, (z-shift)%z)
	// Every other row ends in a column that is new, with a shift of 0.
	for r, row := range g.rows {
		for i := 0; i < len(row)-1 && r != coreRows-1; i++ {
			add(column(int(row[len(row)-1].column)), column(int(row[i].column)), c.shift(&row[i]))
		}
	}
}
