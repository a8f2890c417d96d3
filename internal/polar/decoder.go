package polar

import (
	"math"
	"math/bits"

	"github.com/slphy/slphy/internal/simd"
)

// listSize is how many paths survive. Noise passes the CRC once in 2^24 / listSize tries.
const listSize = 8

// lineage says which earlier path each present path descends from.
type lineage [listSize]uint8

var unchanged = lineage{0, 1, 2, 3, 4, 5, 6, 7}

// Decoder is a CRC-aided successive-cancellation list decoder.
type Decoder struct {
	code   *Code
	paths  int
	metric [listSize]float32 // lower is likelier
	// Level v holds a node of 2^v bits for each path. Paths are never copied: a node looks up
	// its earlier results through the lineage that its children return.
	llr  [][listSize][]float32
	left [][listSize][]byte // the codeword of the left child, while the right one is decoded
	word [][listSize][]byte
}

// NewDecoder returns a decoder for c.
func NewDecoder(c *Code) *Decoder {
	levels := bits.Len(maxN)
	d := &Decoder{
		code: c, llr: make([][listSize][]float32, levels),
		left: make([][listSize][]byte, levels), word: make([][listSize][]byte, levels),
	}
	for v := range levels {
		for p := range listSize {
			d.llr[v][p], d.left[v][p], d.word[v][p] = make([]float32, 1<<v), make([]byte, 1<<v), make([]byte, 1<<v)
		}
	}
	return d
}

// Decode finds the likeliest payload whose CRC passes, from E soft bits of any scale. Its codeword
// must also match them better than noise can, which backs the CRC where much noise is tried.
func (d *Decoder) Decode(payload []byte, soft []float32) bool {
	if d.direct(payload, soft) {
		return true
	}
	c, top := d.code, bits.Len(uint(d.code.n))-1
	channel := d.llr[top][0]
	clear(channel)
	var total, energy float32
	for i, s := range c.source {
		channel[s] += soft[i]
		total += abs(soft[i])
		energy += soft[i] * soft[i]
	}
	if !(total > 0 && energy < math.MaxFloat32) {
		return false // silence would read as the all-zero word, whose CRC passes
	}
	for _, s := range c.shortened {
		channel[s] = total
	}
	// One path is enough on a good channel, and many times faster.
	d.single(d.word[top][0], top, 0)
	return (d.read(payload[:c.a], d.word[top][0]) || d.search(payload, top)) && d.agrees(soft, energy)
}

// agrees tests the match in standard deviations. The best of the 2^A codewords reaches about
// √(2A·ln 2) on noise. A code with little redundancy has nothing to add to its CRC.
func (d *Decoder) agrees(soft []float32, energy float32) bool {
	c := d.code
	if len(c.source) < 4*(c.a+crcBits) {
		return true
	}
	var match float32
	for i, s := range c.source {
		match += math.Float32frombits(math.Float32bits(soft[i]) ^ uint32(c.d[s%maxN])<<31)
	}
	return float64(match) > (math.Sqrt(2*math.Ln2*float64(c.a))+0.7)*math.Sqrt(float64(energy))
}

func (d *Decoder) search(payload []byte, top int) bool {
	c := d.code
	d.paths, d.metric[0] = 1, 0
	d.node(top, 0)
	for range d.paths {
		best := 0
		for p := range d.paths {
			if d.metric[p] < d.metric[best] {
				best = p
			}
		}
		if d.read(payload[:c.a], d.word[top][best]) {
			return true
		}
		d.metric[best] = math.MaxFloat32
	}
	return false
}

// read keeps a codeword, and reports whether its CRC passes.
func (d *Decoder) read(payload, codeword []byte) bool {
	copy(d.code.d[:], codeword)
	u := pack(codeword)
	u.transform()
	return d.code.read(payload, &u)
}

// direct decodes by the signs of the bits of d at the information's own places, which fix the codeword. On
// a clean channel none is wrong. Some signs from all over the codeword back the CRC, and tell it from silence.
func (d *Decoder) direct(payload []byte, soft []float32) bool {
	c := d.code
	var w word
	for i, p := range c.position {
		w.set(p, byte(math.Float32bits(soft[c.carrier[i]])>>31))
	}
	w.transform()
	if w.keep(&c.free); !c.read(payload, &w) {
		return false
	}
	w.transform()
	const witnesses, infinity = 48, 0x7f800000
	for i := 0; i < len(c.source); i += len(c.source)/(witnesses+1) | 1 {
		if signed := math.Float32bits(soft[i]) ^ uint32(w.bit(c.source[i]))<<31; signed-1 >= infinity-1 {
			return false
		}
	}
	return true
}

// node decodes the 2^v bits of u from first, and leaves each path's codeword in word[v].
func (d *Decoder) node(v, first int) lineage {
	size, below := 1<<v, d.code.infoBelow
	switch {
	case below[first+size] == below[first]:
		for p := range d.paths {
			zeros, _ := costs(d.llr[v][p])
			d.metric[p] += zeros
			clear(d.word[v][p])
		}
		return unchanged
	case below[first+size-1] == below[first]:
		return d.fork(v)
	}
	half := size / 2
	for p := range d.paths {
		simd.Active.CheckNode(d.llr[v-1][p], d.llr[v][p][:half], d.llr[v][p][half:])
	}
	afterLeft := d.node(v-1, first)
	d.left[v-1], d.word[v-1] = d.word[v-1], d.left[v-1]
	for p := range d.paths {
		parent := d.llr[v][afterLeft[p]]
		simd.Active.BitNode(d.llr[v-1][p], parent[:half], parent[half:], d.left[v-1][p])
	}
	from := d.node(v-1, first+half)
	for p := range d.paths {
		word, left, right := d.word[v][p], d.left[v-1][from[p]], d.word[v-1][p]
		copy(word[copy(word, left):], right)
		xor(word[:half], right)
		from[p] = afterLeft[from[p]]
	}
	return from
}

// fork decides a node whose only information is its last bit, so that its codeword repeats that bit.
func (d *Decoder) fork(v int) (from lineage) {
	type choice struct {
		metric    float32
		path, bit uint8
	}
	var sorted [2 * listSize]choice
	n := 0
	for p := range d.paths {
		zeros, ones := costs(d.llr[v][p])
		for bit, cost := range [2]float32{zeros, ones} {
			c, i := choice{d.metric[p] + cost, uint8(p), uint8(bit)}, n
			for ; i > 0 && sorted[i-1].metric > c.metric; i-- {
				sorted[i] = sorted[i-1]
			}
			sorted[i] = c
			n++
		}
	}
	d.paths = min(n, listSize)
	for p, c := range sorted[:d.paths] {
		d.metric[p], from[p] = c.metric, c.path
		for i := range d.word[v][p] {
			d.word[v][p][i] = c.bit
		}
	}
	return from
}

const signBit = 1 << 31

func abs(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ signBit) }

// costs returns what reading all of llr as zeros, or as ones, adds to a path's metric.
func costs(llr []float32) (zeros, ones float32) {
	for _, x := range llr {
		zeros += abs(x) - x
		ones += abs(x) + x
	}
	return zeros, ones
}
