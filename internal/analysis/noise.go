package analysis

import (
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/iq"
)

const (
	noiseBlock = 128 // samples, so that a guard symbol holds several
	noiseSteps = 4   // in a dB
	lowestDB   = -200
	highestDB  = 200 // floats may hold a converter's whole numbers
)

// noiseFloor finds a stream's noise from its quietest moments.
type noiseFloor struct {
	counts [(highestDB - lowestDB) * noiseSteps]int64 // of blocks, by power
	total  int64
	next   int // where in the next samples a block starts
}

func (n *noiseFloor) add(x []complex64) {
	const settled = 1 << 14 // blocks, after which a few are enough
	for ; n.next+noiseBlock <= len(x); n.next += noiseBlock {
		block := x[n.next:][:noiseBlock]
		step := (dsp.ToDB(max(dsp.Energy(block)/noiseBlock-dsp.Abs2(iq.Mean(block)), 0)) - lowestDB) * noiseSteps
		n.counts[min(max(int(step), 0), len(n.counts)-1)]++
		if n.total++; n.total > settled {
			n.next += 12 * noiseBlock
		}
	}
	n.next = max(n.next-len(x), 0)
}

// power is that of a sample: the median of the blocks that lie close to the quietest fiftieth.
func (n *noiseFloor) power() float64 {
	const closeBy = 2 * noiseSteps
	reach := func(count int64) (step int) {
		for sum := n.counts[0]; sum < count; sum += n.counts[step] {
			step++
		}
		return step
	}
	var quiet int64
	for _, count := range n.counts[:min(reach((n.total+49)/50)+closeBy, len(n.counts))] {
		quiet += count
	}
	if step := reach((quiet + 1) / 2); step > 0 {
		return (lowestDB + (dsp.DB(step)+0.5)/noiseSteps).Power()
	}
	return 0
}

// mostNoise is how far above its estimate the noise in some independent values may reach, about once
// in a million times. It allows for a receiver whose filters gather the noise in the middle.
func mostNoise(values float64) float64 { return 1.5 * (1 + 5/math.Sqrt(values) + 9/values) }
