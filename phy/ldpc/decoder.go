package ldpc

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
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
	maxDegree     = 19
	// copies of a column take turns, so that a layer never writes the one that it is reading.
	copies = 3
)

// rule was chosen by simulation at rates from 0.12 to 0.9. Messages above about 48 let the beliefs
// saturate wrongly, which gives an error floor.
var rule = simd.MinSumRule{0, 0, 1, 1, 2, 2, 2, 3, 3, 3, 3, 3, 3, 3, 3, 3, 1, 1, 1, 1, 1, 32: 40}

var (
	silence = make([]int8, maxDegree*maxZ)              // a layer's messages before its first update
	filler  = slices.Repeat([]int8{math.MaxInt8}, maxZ) // bits that are known to be 0
)

// start is where the first layer that has a column reads it, and at which shift.
type start struct{ at, shift int }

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
	padded               int // Z, in whole vectors
	systematic           []int8
	block, whole         []byte

	// What the edges were made for. Most blocks are like the one before.
	connected Code
	active    [maxColumns]bool
	degrees   [maxColumns]int
	first     [maxColumns]start
	// Where each column lies, in its own order, after the core layers and after all.
	afterCore, afterAll [maxColumns]int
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
	for i := range iterations {
		d.update(c, 0, len(d.layers), d.ignored, i == 0)
	}
	return d.decide(c, &d.afterAll)
}

// decodeBlock tries the CRC only once the core checks hold, and at the end, since each try is a
// chance for a wrong block to pass.
func (d *Decoder) decodeBlock(soft []int8, c Code) bool {
	d.load(soft, c)
	for i := range maxIterations {
		clear(d.unsatisfied[:d.padded])
		if d.update(c, 0, coreRows, d.unsatisfied, i == 0); !anyNegative(d.unsatisfied[:c.Z]) && d.decide(c, &d.afterCore) {
			return true
		}
		d.update(c, coreRows, len(d.layers), d.ignored, i == 0)
	}
	return c.Bits > 3824 && d.decide(c, &d.afterAll) // 16 bits of CRC are too few to stand alone
}

func (d *Decoder) update(c Code, from, to int, unsatisfied []int8, first bool) {
	at := 0
	for i, edges := range d.layers[:to] {
		if earlier := d.messages[at:]; i >= from {
			if first {
				earlier = silence
			}
			d.path.MinSum(d.beliefs, d.messages[at:], earlier, unsatisfied, edges, c.Z, &rule)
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
		active[r] = r < coreRows || !bytes.Equal(raw(received(g.systematic+r)), raw(silence[:z]))
	}
	if c != d.connected || active != d.active {
		d.connected, d.active = c, active
		d.connect(c)
	}
	for column, degree := range d.degrees[:g.columns] {
		if degree == 0 {
			continue
		}
		plain := silence[:z]
		if column >= punctured {
			plain = received(column)
		}
		if known := max(c.carried-column*z, 0); known < z && column < g.systematic {
			plain = append(append(d.systematic[:0], plain[:known]...), filler[known:z]...)
		}
		beliefs := d.beliefs[d.first[column].at:][:z]
		copy(beliefs[copy(beliefs, plain[d.first[column].shift:]):], plain)
	}
}

// connect makes the edges. A layer leaves a column at its own shift, so the next one reads it at the
// difference. A column's last layer returns it to copy 0.
func (d *Decoder) connect(c Code) {
	var turn, shift [maxColumns]int
	clear(d.degrees[:])
	for r, row := range c.graph().rows {
		for i := 0; i < len(row) && d.active[r]; i++ {
			d.degrees[row[i].column]++
			shift[row[i].column] = c.shift(&row[i])
		}
	}
	left := d.degrees
	d.edges, d.layers = d.edges[:0], d.layers[:0]
	for r, row := range c.graph().rows {
		if !d.active[r] {
			continue
		}
		for i := range row {
			j, s, next := int(row[i].column), c.shift(&row[i]), 0
			from := d.place(j, turn[j]) + (s-shift[j]+c.Z)%c.Z
			if left[j] == d.degrees[j] {
				d.first[j] = start{from, s}
			}
			if left[j]--; left[j] > 0 {
				next = 1 + turn[j]%2
			}
			d.edges = append(d.edges, simd.Edge{simd.From: uint32(from), simd.To: uint32(d.place(j, next))})
			turn[j], shift[j], d.afterAll[j] = next, s, d.place(j, next)+c.Z-s
		}
		if d.layers = append(d.layers, d.edges[len(d.edges)-len(row):]); r == coreRows-1 {
			d.afterCore = d.afterAll
		}
	}
}

// decide packs the systematic bits into block and checks them. A bit that nothing is known about
// fails the block: silence would otherwise read as zeros, whose CRC passes.
func (d *Decoder) decide(c Code, columns *[maxColumns]int) bool {
	for i := range c.lead() {
		d.systematic[i] = 1
	}
	for column, at := range columns[:c.graph().systematic] {
		copy(d.systematic[c.lead()+column*c.Z:][:c.Z], d.beliefs[at:])
	}
	soft, block := d.systematic[:c.lead()+c.carried], d.block[:ceilDiv(c.carried, 8)]
	d.path.Signs(block, soft)
	check := crc24B
	if c.Blocks == 1 {
		check = c.blockCRC()
	}
	return bytes.IndexByte(raw(soft), 0) < 0 && check.remainder(block) == 0
}

func raw(x []int8) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), len(x)) }

func anyNegative(x []int8) bool {
	var all uint64
	b := raw(x)
	for ; len(b) >= 8; b = b[8:] {
		all |= binary.LittleEndian.Uint64(b)
	}
	for _, v := range b {
		all |= uint64(v)
	}
	return all&0x8080808080808080 != 0
}
