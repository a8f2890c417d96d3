package ssb

import (
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/dsp/fft"
	"github.com/slphy/slphy/internal/floor"
	"github.com/slphy/slphy/internal/history"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
)

const (
	cellWidth = 16 // subcarriers
	bandCells = 8  // about a block's width
	gateDepth = 32 // symbols remembered
	// repeatThreshold is passed by noise once in 8000 tries and by a block from about −4 dB.
	repeatThreshold = 9
	// bumpThreshold is in standard deviations of noise. A block at −7 dB gives 5.
	bumpThreshold = 2
	// gateRange is how far below the strongest band a block is still looked for.
	gateRange = 1e-6
)

// gate picks the few frequencies that are worth correlating when the position is unknown. It reads
// a spectrogram with one row for each symbol length. A strong block shows there by its repeated
// S-PSS and S-SSS symbols; a weak one as a slight bump of energy, 11 PRBs wide and a slot long.
type gate struct {
	size, period   int
	low, high      int // the cells that lie inside the band
	plan           *fft.Plan
	bins, previous []complex64
	rows           [gateDepth]gateRow
	next           int64 // the row to compute next
	slot           []float64
	open           []bool // whether subcarrier 66 may lie within half a cell of each cell's lower edge
}

// gateRow holds sums over all cells below each index, so that any band is one subtraction.
type gateRow struct {
	energy []float64
	repeat []complex128 // this row times the conjugate of the one before
}

func newGate(s ofdm.Sampling, band nr.Hz) *gate {
	cells, inside := s.Size/cellWidth, int(math.Ceil(float64(band/s.SCS())/2/cellWidth))
	g := &gate{
		size: s.Size, period: s.Size + s.Samples(s.CP()), plan: fft.Forward(s.Size),
		low: max(cells/2-inside, 0), high: min(cells/2+inside, cells), next: math.MinInt64,
		bins: dsp.Make(s.Size), previous: dsp.Make(s.Size),
		slot: make([]float64, cells+1), open: make([]bool, cells+1),
	}
	for i := range g.rows {
		g.rows[i] = gateRow{make([]float64, cells+1), make([]complex128, cells+1)}
	}
	return g
}

func (g *gate) row(i int64) *gateRow { return &g.rows[i&(gateDepth-1)] }

// look sets open for blocks whose first S-PSS symbol starts between two samples.
func (g *gate) look(h *history.Ring, from, to int64, symbols int) {
	first, _ := floor.DivMod(from, int64(g.period))
	last, _ := floor.DivMod(to, int64(g.period))
	for g.next = max(g.next, first-pssSymbol); g.next < last-pssSymbol+int64(symbols); g.next++ {
		g.addRow(h.Span(g.next*int64(g.period), g.size))
	}
	clear(g.open)
	for j := first; j <= last; j++ {
		clear(g.slot)
		for i := range int64(symbols) {
			for c, e := range g.row(j - pssSymbol + i).energy {
				g.slot[c] += e
			}
		}
		floor := gateRange * g.slot[len(g.slot)-1]
		for c := g.low; c+bandCells <= g.high; c++ {
			if g.slot[c+bandCells]-g.slot[c] <= floor {
				continue
			}
			if g.repeats(j, c) || g.bump(c, symbols) {
				g.open[c+bandCells/2] = true
			}
		}
	}
}

func (g *gate) addRow(x []complex64) {
	g.bins, g.previous = g.previous, g.bins
	g.plan.Transform(g.bins, x)
	g.bins[0] = g.bins[1] // a radio's DC offset repeats for ever
	r := g.row(g.next)
	for c := range len(r.energy) - 1 {
		k := (c*cellWidth + g.size/2) % g.size
		cell := g.bins[k : k+cellWidth]
		r.energy[c+1] = r.energy[c] + dsp.Energy(cell)
		r.repeat[c+1] = r.repeat[c] + complex128(dsp.Correlate(cell, g.previous[k:]))
	}
}

// repeats tests the band from cell c in the four rows after j, two of which repeat in a block.
func (g *gate) repeats(j int64, c int) bool {
	var sum complex128
	var variance float64
	before := g.row(j).energy[c+bandCells] - g.row(j).energy[c]
	for i := range int64(syncSymbols) {
		r := g.row(j + 1 + i)
		energy := r.energy[c+bandCells] - r.energy[c]
		sum += r.repeat[c+bandCells] - r.repeat[c]
		variance += energy * before / (bandCells * cellWidth)
		before = energy
	}
	return real(sum)*real(sum)+imag(sum)*imag(sum) > repeatThreshold*variance
}

// bump tests whether the band from cell c stands a little above the bands on both sides. One that
// stands far above them, and does not repeat, is some other signal.
func (g *gate) bump(c, symbols int) bool {
	level := (g.slot[c+bandCells] - g.slot[c]) / bandCells
	slight, compared := false, false
	for _, side := range [2][2]int{{c - 1 - bandCells, c - 1}, {c + bandCells + 1, c + 2*bandCells + 1}} {
		from, to := max(side[0], g.low), min(side[1], g.high)
		if to <= from {
			continue
		}
		cells := float64(to - from)
		beside := (g.slot[to] - g.slot[from]) / cells
		variance := (1.0/bandCells + 1/cells) / float64(symbols*cellWidth)
		if excess := level - beside; excess < 0 || excess*excess < bumpThreshold*bumpThreshold*variance*beside*beside {
			return false
		}
		slight, compared = slight || level < 2*beside, true
	}
	return slight || !compared
}
