// Package ldpc is the transport channel processing of SL-SCH: CRCs, segmentation, LDPC coding and
// rate matching (TS 38.212 8.2, which follows 6.2.1 to 6.2.6).
//
// Coded bits are kept in planes: plane b holds bit b of every modulation symbol. The bit
// interleaver of 5.4.2.2 then amounts to cutting each code block's output into Qm runs.
package ldpc

import "iter"

const (
	maxZ = 384
	// The first two columns are never sent, and the first four rows hold no extension parity.
	punctured, coreRows = 2, 4
)

// graph is a base graph, by rows.
type graph struct {
	rows             [][]entry
	systematic       int // columns
	maxBits, columns int // K_cb, and all columns
	k0               [4]int
}

func newGraph(entries []entry, systematic int, k0 [4]int) *graph {
	g := &graph{systematic: systematic, maxBits: systematic * maxZ, k0: k0}
	for _, e := range entries {
		if int(e.row) == len(g.rows) {
			g.rows = append(g.rows, nil)
		}
		g.rows[e.row] = append(g.rows[e.row], e)
	}
	g.columns = systematic + len(g.rows)
	return g
}

// The starts of the redundancy versions are in columns (Table 5.4.2.1-2, with a full buffer).
var graphs = [...]*graph{1: newGraph(graph1, 22, [4]int{0, 17, 33, 56}), 2: newGraph(graph2, 10, [4]int{0, 13, 25, 43})}

// Code is how a transport block of one size is segmented and coded.
type Code struct {
	Bits      int // A
	BaseGraph int
	Blocks    int // C
	Z         int // Z_c

	set     int // i_LS
	carried int // K′: a code block's bits, with its CRC and without filler
}

// NewCode returns the code for a size in bits, a multiple of 8, and the MCS's target code rate.
func NewCode(bits int, rate float64) Code {
	c := Code{Bits: bits, BaseGraph: 1, Blocks: 1}
	if bits <= 292 || bits <= 3824 && rate <= 0.67 || rate <= 0.25 {
		c.BaseGraph = 2
	}
	b := bits + c.blockCRC().bits
	if most := c.graph().maxBits; b > most {
		c.Blocks = ceilDiv(b, most-crc24B.bits)
		b += c.Blocks * crc24B.bits
	}
	c.carried = b / c.Blocks
	columns := c.graph().systematic
	for _, step := range [][2]int{{640, 9}, {560, 8}, {192, 6}} {
		if c.BaseGraph == 2 && b <= step[0] {
			columns = step[1]
		}
	}
	c.Z = maxZ + 1
	for set, z := range [8]int{2, 3, 5, 7, 9, 11, 13, 15} { // Table 5.3.2-1
		for z*columns < c.carried {
			z *= 2
		}
		if z < c.Z {
			c.Z, c.set = z, set
		}
	}
	return c
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

func (c Code) graph() *graph { return graphs[c.BaseGraph] }

func (c Code) shift(e *entry) int { return int(e.shifts[c.set]) % c.Z }

// blockCRC is the transport block's (6.2.1).
func (c Code) blockCRC() *crc {
	if c.Bits > 3824 {
		return crc24A
	}
	return crc16
}

// share is how many bits of the transport block and its CRC each code block carries.
func (c Code) share() int { return (c.Bits + c.blockCRC().bits) / c.Blocks }

// lead is how many zeros, which change no CRC, bring a code block to whole bytes. It is 0 for
// every size that TS 38.214 gives.
func (c Code) lead() int { return -c.carried & 7 }

// copyBits copies n bits into zeros. Bits are counted from the top of the first byte.
func copyBits(dst []byte, to int, src []byte, from, n int) {
	if (to|from|n)%8 == 0 {
		copy(dst[to/8:], src[from/8:][:n/8])
		return
	}
	for i := range n {
		dst[(to+i)/8] |= src[(from+i)/8] << ((from + i) % 8) & 0x80 >> ((to + i) % 8)
	}
}

// n is the length of one code block's circular buffer.
func (c Code) n() int { return (c.graph().columns - punctured) * c.Z }

// SoftBits is the size of the buffer in which transmissions are combined.
func (c Code) SoftBits() int { return c.Blocks * c.n() }

// Rate says how a transmission takes bits from the code.
type Rate struct {
	Symbols int // G/Qm, over all layers
	Order   int // Qm
	Layers  int
	RV      int
}

// run is a stretch of one plane that is also a stretch of a code block's circular buffer.
type run struct{ plane, symbol, buffer, n int }

// runs yields where code block r goes (5.4.2.1, 5.4.2.2, 5.5).
func (c Code) runs(r int, rate Rate) iter.Seq[run] {
	return func(yield func(run) bool) {
		groups := rate.Symbols / rate.Layers
		longer := max(0, r-(c.Blocks-groups%c.Blocks)) // earlier blocks that had one more
		first, count := (r*(groups/c.Blocks)+longer)*rate.Layers, groups/c.Blocks*rate.Layers
		if r >= c.Blocks-groups%c.Blocks {
			count += rate.Layers
		}
		fillerStart, fillerEnd := c.carried-punctured*c.Z, (c.graph().systematic-punctured)*c.Z
		k := c.graph().k0[rate.RV] * c.Z
		for plane := range rate.Order {
			for done := 0; done < count; {
				if k %= c.n(); k >= fillerStart && k < fillerEnd {
					k = fillerEnd
				}
				end := c.n()
				if k < fillerStart {
					end = fillerStart
				}
				n := min(count-done, end-k)
				if !yield(run{plane, first + done, k, n}) {
					return
				}
				done, k = done+n, k+n
			}
		}
	}
}
