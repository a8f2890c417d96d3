package pssch

import (
	"math"

	"github.com/slphy/slphy/internal/seq"
	"github.com/slphy/slphy/internal/simd"
	"github.com/slphy/slphy/phy/ldpc"
)

const (
	// piece is about how many symbols are demapped at once, so that they are still in the cache.
	piece = 1024
	// overrun is how far the kernels are run past the end, which spares them an odd rest.
	overrun = 16
)

func roundUp(n, unit int) int { return (n + unit - 1) / unit * unit }

// demapper turns a transmission's equalised elements into soft bits.
type demapper struct {
	Soft
	gold             seq.Gold
	scale, threshold float32
	re, im, step     []float32 // of the symbols that wait
	masks            []byte
	waiting, done    int
	misses, measured float64
}

func newDemapper(width int) demapper {
	const mostOrder = 8
	n := piece + maxLayers*width + overrun
	return demapper{
		Soft: Soft{Planes: make([]int8, mostOrder*(maxLayers*maxSymbols*width+overrun))},
		re:   make([]float32, n), im: make([]float32, n), step: make([]float32, n), masks: make([]byte, n),
	}
}

// start begins a transmission. A symbol x arrives as gain·x plus noise of power gain, so a soft bit is
// 4·unit times its distance from the threshold.
func (d *demapper) start(rate ldpc.Rate, cInit uint32) {
	u := unit(rate.Order)
	d.Rate, d.Stride, d.gold = rate, rate.Symbols+overrun, seq.NewGold(cInit)
	d.scale, d.threshold = float32(4*ldpc.SoftScale*u), float32(4*ldpc.SoftScale*u*u*float64(int(1)<<(rate.Order/2-1)))
	d.waiting, d.done, d.misses, d.measured = 0, 0, 0, 0
}

// add takes the next elements, with their layers in turn.
func (d *demapper) add(q *equaliser, r run) {
	if n := int(r.to - r.from); r.mask == wholePRB && d.Rate.Layers == 1 {
		simd.Active.Parts(d.re[d.waiting:][:roundUp(n, overrun)], d.im[d.waiting:], d.step[d.waiting:], q.matched[0][r.from:], q.gain[0][r.from:], d.scale, d.threshold)
		d.waiting += n
	} else {
		d.pick(q, r)
	}
	if d.waiting >= piece {
		d.flush()
	}
}

func (d *demapper) pick(q *equaliser, r run) {
	re, layers, scale, threshold, k := d.re, d.Rate.Layers, d.scale, d.threshold, 0
	im, step := d.im[:len(re)], d.step[:len(re)]
	for j := range layers {
		k = d.waiting + j
		matched, gain := q.matched[j][r.from:r.to], q.gain[j][r.from:r.to]
		for at := 0; at < len(matched); at += perPRB {
			for rest := r.mask; rest != 0; rest, k = rest&(rest-1), k+layers {
				i := at + rest.first()
				re[k], im[k], step[k] = real(matched[i])*scale, imag(matched[i])*scale, real(gain[i])*threshold
			}
		}
	}
	d.waiting = k + 1 - layers
}

func (d *demapper) flush() {
	n, levels := roundUp(d.waiting, overrun), d.Rate.Order/2
	clear(d.step[d.waiting:n])
	d.gold.Bits(d.masks[:d.waiting], d.Rate.Order)
	simd.Active.Demap(d.Planes[d.done:], d.re[:n], d.im, d.step, d.masks, d.Stride, levels, ldpc.SoftLimit)
	misses, measured := simd.Active.Misses(d.re[:n], d.im, d.step, levels)
	d.misses, d.measured, d.done, d.waiting = d.misses+float64(misses), d.measured+float64(measured), d.done+d.waiting, 0
}

// finish returns all but the code.
func (d *demapper) finish() Soft {
	d.flush()
	d.EVM = unit(d.Rate.Order) * math.Sqrt(min(d.misses/max(d.measured, 1), 1e6))
	return d.Soft
}
