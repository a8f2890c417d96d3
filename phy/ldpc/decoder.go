package ldpc

import (
	"bytes"
	"encoding/binary"
	"unsafe"

	"github.com/slphy/slphy/internal/simd"
)

// Soft bits are log-likelihood ratios, positive for 0, in steps of 1/SoftScale and at most SoftLimit.
const (
	SoftScale = 6
	SoftLimit = 64
)

const (
	maxIterations = 25
	maxEdges      = 316
	maxColumns    = 68
	// copies of a column take turns, so that a layer never writes the one that it is reading.
	copies = 3
	signs  = 0x8080808080808080
)

// rule was chosen by simulation at rates from 0.12 to 0.9. Messages above about 48 let the beliefs
// saturate wrongly, which gives an error floor.
var rule = simd.MinSumRule{0, 0, 1, 1, 2, 2, 2, 3, 3, 3, 3, 3, 3, 3, 3, 3, 1, 1, 1, 1, 1, 32: 40}

// Combine adds a transmission to the soft buffer of c. Plane b starts at planes[b·stride].
func Combine(soft, planes []int8, stride int, c Code, rate Rate) {
	for r := range c.Blocks {
		for run := range c.runs(r, rate) {
			simd.Active.AddSoft(soft[r*c.n()+run.buffer:][:run.n], planes[run.plane*stride+run.symbol:])
		}
	}
}

// Decoder is a layered min-sum decoder on 8-bit soft values.
type Decoder struct {
	path                 simd.Path
	beliefs, messages    []int8
	unsatisfied, ignored []int8
	edges                []simd.Edge
	layers               [][]simd.Edge
	rest                 [maxColumns]int // the shift at which each column lies between iterations
	padded               int             // Z, in whole vectors
	systematic           []int8
	block, whole         []byte

	// What the edges were made for. Most blocks are like the one before.
	connected Code
	active    [maxColumns]bool
	degrees   [maxColumns]int
}

// NewDecoder returns a decoder for blocks of up to a number of bits.
func NewDecoder(maxBits int) *Decoder {
	return &Decoder{
		path: simd.Active, beliefs: make([]int8, maxColumns*copies*(2*maxZ+simd.Lanes)), messages: make([]int8, maxEdges*maxZ),
		unsatisfied: make([]int8, 2*maxZ), ignored: make([]int8, 2*maxZ),
		edges: make([]simd.Edge, 0, maxEdges), layers: make([][]simd.Edge, 0, maxColumns),
		systematic: make([]int8, graphs[1].maxBits+8), block: make([]byte, graphs[1].maxBits/8), whole: make([]byte, 0, maxBits/8+8),
	}
}

// Decode returns the transport block in a soft buffer, valid until the next call, or false if a CRC
// fails.
func (d *Decoder) Decode(soft []int8, c Code) (data []byte, ok bool) {
	d.whole = d.whole[:c.Blocks*c.share()/8]
	clear(d.whole)
	for r := range c.Blocks {
		if !d.decodeBlock(soft[r*c.n():][:c.n()], c) {
			return nil, false
		}
		copyBits(d.whole, r*c.share(), d.block, c.lead(), c.share())
	}
	return d.whole[:c.Bits/8], c.Blocks == 1 || crc24A.remainder(d.whole) == 0
}

// Iterate runs a fixed number of iterations on the first code block, for benchmarks.
func (d *Decoder) Iterate(soft []int8, c Code, iterations int) bool {
	d.load(soft, c)
	for range iterations {
		d.update(c, 0, len(d.layers), d.ignored)
	}
	return d.decide(c)
}

// decodeBlock tries the CRC only once the core checks hold, and at the end, since each try is a
// chance for a wrong block to pass.
func (d *Decoder) decodeBlock(soft []int8, c Code) bool {
	d.load(soft, c)
	for range maxIterations {
		clear(d.unsatisfied[:d.padded])
		d.update(c, 0, coreRows, d.unsatisfied)
		d.update(c, coreRows, len(d.layers), d.ignored)
		if !anyOf(d.unsatisfied[:c.Z], signs) && d.decide(c) {
			return true
		}
	}
	return c.Bits > 3824 && d.decide(c) // 16 bits of CRC are too few to stand alone
}

func (d *Decoder) update(c Code, from, to int, unsatisfied []int8) {
	at := 0
	for i, edges := range d.layers[:to] {
		if i >= from {
			d.path.MinSum(d.beliefs, d.messages[at:], unsatisfied, edges, c.Z, &rule)
		}
		at += d.padded * len(edges)
	}
}

// place is where one of a column's copies starts.
func (d *Decoder) place(column, turn int) int {
	return (turn*maxColumns + column) * (2*d.padded + simd.Lanes)
}

// load lays out the layers whose parity was received, and the beliefs.
func (d *Decoder) load(soft []int8, c Code) {
	g, z := c.graph(), c.Z
	d.padded = ceilDiv(z, simd.Lanes) * simd.Lanes
	received := func(column int) []int8 { return soft[(column-punctured)*z:][:z] }
	var active [maxColumns]bool
	for r := range g.rows {
		active[r] = r < coreRows || anyOf(received(g.systematic+r), ^uint64(0))
	}
	if c != d.connected || active != d.active {
		d.connected, d.active = c, active
		d.connect(c)
	}
	for column, degree := range d.degrees[:g.columns] {
		if degree == 0 {
			continue
		}
		plain := d.systematic[:z]
		if clear(plain); column >= punctured {
			copy(plain, received(column))
		}
		for i := max(c.carried-column*z, 0); i < z && column < g.systematic; i++ {
			plain[i] = 127 // filler is known to be 0
		}
		beliefs := d.beliefs[d.place(column, 0):][:2*z]
		copy(beliefs[copy(beliefs, plain[d.rest[column]:]):], plain)
		copy(beliefs[z:], beliefs[:z])
	}
	clear(d.messages[:d.padded*len(d.edges)])
}

// connect makes the edges. A layer leaves a column at its own shift, so the next one reads it at the
// difference. A column's last layer returns it to copy 0.
func (d *Decoder) connect(c Code) {
	clear(d.degrees[:])
	for r, row := range c.graph().rows {
		for i := 0; i < len(row) && d.active[r]; i++ {
			d.degrees[row[i].column]++
			d.rest[row[i].column] = c.shift(&row[i])
		}
	}
	var turn [maxColumns]int
	shift, left := d.rest, d.degrees
	d.edges, d.layers = d.edges[:0], d.layers[:0]
	for r, row := range c.graph().rows {
		if !d.active[r] {
			continue
		}
		for i := range row {
			j, next := int(row[i].column), 0
			if left[j]--; left[j] > 0 {
				next = 1 + turn[j]%2
			}
			s := c.shift(&row[i])
			d.edges = append(d.edges, simd.Edge{simd.From: uint32(d.place(j, turn[j]) + (s-shift[j]+c.Z)%c.Z), simd.To: uint32(d.place(j, next))})
			turn[j], shift[j] = next, s
		}
		d.layers = append(d.layers, d.edges[len(d.edges)-len(row):])
	}
}

// decide packs the systematic bits into block and checks them. A bit that nothing is known about
// fails the block: silence would otherwise read as zeros, whose CRC passes.
func (d *Decoder) decide(c Code) bool {
	for i := range c.lead() {
		d.systematic[i] = 1
	}
	for column := range c.graph().systematic {
		copy(d.systematic[c.lead()+column*c.Z:][:c.Z], d.beliefs[d.place(column, 0)+c.Z-d.rest[column]:])
	}
	soft, block := raw(d.systematic[:c.lead()+c.carried]), d.block[:ceilDiv(c.carried, 8)]
	for i := range block {
		block[i] = byte(binary.LittleEndian.Uint64(soft[8*i:]) & signs >> 7 * 0x8040201008040201 >> 56)
	}
	check := crc24B
	if c.Blocks == 1 {
		check = c.blockCRC()
	}
	return bytes.IndexByte(soft, 0) < 0 && check.remainder(block) == 0
}

func raw(x []int8) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), len(x)) }

// anyOf reports whether any value has a bit of mask, which is the same in each byte.
func anyOf(x []int8, mask uint64) bool {
	b := raw(x)
	for ; len(b) >= 8; b = b[8:] {
		if binary.LittleEndian.Uint64(b)&mask != 0 {
			return true
		}
	}
	for _, v := range b {
		if v&byte(mask) != 0 {
			return true
		}
	}
	return false
}
