package intake

import (
	"math"
	"slices"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/iq"
	"github.com/slphy/slphy/radio"
)

const (
	// The DC is measured over a window of blocks, each about as long as a symbol.
	blockRate    = 30 * dsp.KHz
	windowBlocks = 128
	fewestBlocks = 8
)

// window is a stretch of a recording, with the DC that it shows taken out.
type window struct {
	block         int
	samples, view [][]complex64
	pieces        []piece // that are still to be read
	store         []piece
	used          int
	dc            []complex64   // kept from before, where the window is too short to show it
	means         [][]complex64 // of each antenna's blocks
	invalid       int64
	scratch       []float64
	mapper        iq.Mapper
	err           error // after the window
}

// piece is samples without a gap.
type piece struct {
	at radio.Tick
	n  int
}

func newWindow(info radio.Info) *window {
	w := &window{block: int(info.Rate / blockRate), view: make([][]complex64, info.Antennas), dc: make([]complex64, info.Antennas), means: make([][]complex64, info.Antennas)}
	for range info.Antennas {
		w.samples = append(w.samples, dsp.Make(w.block*windowBlocks))
	}
	return w
}

func (w *window) fill(r radio.Radio) {
	held, averaged := 0, 0
	w.invalid = 0
	for a := range w.means {
		w.means[a] = w.means[a][:0]
	}
	for w.store = w.store[:0]; held < len(w.samples[0]); {
		for a, x := range w.samples {
			w.view[a] = x[held:]
		}
		n, at, err := r.Read(w.view)
		if w.err = err; err != nil {
			break
		}
		w.store, held = append(w.store, piece{at, n}), held+n
		for ; averaged+w.block <= held; averaged += w.block { // while they are in the cache
			w.average(averaged, averaged+w.block)
		}
	}
	if averaged < held {
		w.average(averaged, held)
	}
	w.pieces, w.used = w.store, 0
	for a, x := range w.samples {
		if dc, known := w.measure(w.means[a]); known {
			w.dc[a] = dc
		}
		w.mapper.Apply(x[:held], iq.Map{Gain: 1, DC: -w.dc[a]})
	}
}

// average takes the mean of a block, on each antenna where it has one.
func (w *window) average(from, to int) {
	finite := func(v complex64) bool { return dsp.Abs2(v) <= math.MaxFloat64 }
	for a, x := range w.samples {
		if mean := iq.Mean(x[from:to]); finite(mean) {
			w.means[a] = append(w.means[a], mean)
			continue
		}
		for _, v := range x[from:to] {
			if !finite(v) {
				w.invalid++
			}
		}
	}
}

// measure finds a DC that the blocks agree on. The subcarrier at the centre changes from one symbol to
// the next, so a clean recording has none and is left exactly as it is.
func (w *window) measure(means []complex64) (dc complex64, known bool) {
	if len(means) < fewestBlocks {
		return 0, false
	}
	dc = complex(float32(w.median(means, func(v complex64) float64 { return float64(real(v)) })), float32(w.median(means, func(v complex64) float64 { return float64(imag(v)) })))
	if spread := w.median(means, func(v complex64) float64 { return dsp.Abs2(v - dc) }); dsp.Abs2(dc) <= 2*spread {
		return 0, true
	}
	return dc, true
}

func (w *window) median(means []complex64, of func(complex64) float64) float64 {
	w.scratch = w.scratch[:0]
	for _, v := range means {
		w.scratch = append(w.scratch, of(v))
	}
	slices.Sort(w.scratch)
	return w.scratch[len(w.scratch)/2]
}
