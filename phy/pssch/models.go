package pssch

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/slphy/slphy/internal/simd"
	"github.com/slphy/slphy/phy/sci"
)

// The channel is estimated in blocks of the smallest allocation.
const (
	blockPRBs       = 10
	blockWidth      = blockPRBs * perPRB
	blockPilots     = blockWidth / 2
	maxRank         = 32
	maxPilotSymbols = 7
)

// variation is how a channel changes from symbol to symbol.
type variation struct {
	doppler float64 // the largest shift, in turns per symbol
	jitter  float64 // the share of the power that is new in each symbol, as with phase noise
}

// smoothVariations is how many of the variations have no jitter.
const smoothVariations = 6

// The estimator's candidates. At 30 kHz the delays' spreads, which are in symbols, run from 100 ns
// to 5 µs, and the Doppler shifts from 30 Hz to 5 kHz.
var (
	delaySpreads      = [maxLayers][]float64{{0.003, 0.015, 0.05, 0.15}, {0.003, 0.015, 0.05, 0.11}}
	interlacedSpreads = [maxLayers][]float64{{0.002, 0.007, 0.02, 0.1}, {0.002, 0.007, 0.02, 0.06}}
	variations        = [...]variation{
		{0.001, 0}, {0.008, 0}, {0.025, 0}, {0.06, 0}, {0.115, 0}, {0.18, 0},
		{0.008, 0.002}, {0.008, 0.03}, {0.06, 0.01},
	}
)

// flat is the correlation at a distance, for a flat spectrum of a total width.
func flat(width float64, distance int) float64 {
	if distance == 0 {
		return 1
	}
	x := math.Pi * width * float64(distance)
	return math.Sin(x) / x
}

// modes returns the eigenvalues, rising, and the eigenvectors of that correlation between places.
func modes(width float64, places []int) ([]float64, *mat.Dense) {
	correlation := mat.NewSymDense(len(places), nil)
	for i, a := range places {
		for j, b := range places[:i+1] {
			correlation.SetSym(i, j, flat(width, a-b))
		}
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	eigen.Factorize(correlation, true) // a small real symmetric matrix always has them
	eigen.VectorsTo(&vectors)
	return eigen.Values(nil), &vectors
}

// extend is the correlation of any place with the i-th mode.
func extend(width float64, places []int, vectors *mat.Dense, i, place int) (sum float64) {
	for j, p := range places {
		sum += flat(width, place-p) * vectors.At(j, i)
	}
	return sum
}

// frequencyModel is the Karhunen–Loève basis of a block for one delay spread.
type frequencyModel struct {
	rank      int
	power     []float64 // of each mode, for a channel of power 1
	synthesis []float32 // for simd.Blend, with a row for each mode
	// With a row for each pilot, and a column for each layer·rank + mode. With one layer they are the
	// same. With two, fit solves for both layers together, so that neither leaks into the other.
	project, fit []float32
	columns      int // without those that pad a row
}

// frequencyModels is by the stride of a block.
var frequencyModels = map[int]func() [maxLayers][]frequencyModel{
	perPRB: modelsFor(perPRB, delaySpreads), 5 * perPRB: modelsFor(5*perPRB, interlacedSpreads), 10 * perPRB: modelsFor(10*perPRB, interlacedSpreads),
}

func modelsFor(stride int, candidates [maxLayers][]float64) func() [maxLayers][]frequencyModel {
	return sync.OnceValue(func() (all [maxLayers][]frequencyModel) {
		known := map[float64]*blockModes{}
		for i, spreads := range candidates {
			for _, spread := range spreads {
				if known[spread] == nil {
					known[spread] = newBlockModes(spread, stride)
				}
				all[i] = append(all[i], newFrequencyModel(known[spread], stride, i+1))
			}
		}
		return all
	})
}

// blockModes is what a delay spread gives, for any number of layers.
type blockModes struct {
	values      []float64
	vectors     *mat.Dense
	correlation *mat.Dense // of each pilot with each subcarrier
}

func newBlockModes(spread float64, stride int) *blockModes {
	place := func(k int) int { return k/perPRB*stride + k%perPRB }
	places, byDistance := make([]int, blockPilots), make([]float64, blockPRBs*stride)
	for d := range byDistance {
		byDistance[d] = flat(spread, d)
	}
	b := &blockModes{correlation: mat.NewDense(blockPilots, blockWidth, nil)}
	for j := range places {
		places[j] = place(2 * j)
		row := b.correlation.RawRowView(j)
		for k := range row {
			row[k] = byDistance[max(place(k)-places[j], places[j]-place(k))]
		}
	}
	b.values, b.vectors = modes(spread, places)
	return b
}

func newFrequencyModel(b *blockModes, stride, layers int) (m frequencyModel) {
	// Some pilots must be left over, to measure the noise by.
	most := maxRank
	if stride > perPRB {
		most = (4 - layers) * blockPRBs
	}
	for i := blockPilots - 1; b.values[i] > 1e-4 && m.rank < most; i-- {
		m.rank, m.power = m.rank+1, append(m.power, b.values[i])
	}
	basis := mat.NewDense(layers*m.rank, blockPilots, nil)
	basis.Apply(func(i, j int, _ float64) float64 {
		return b.vectors.At(j, blockPilots-1-i%m.rank) * float64(1-2*(i/m.rank&j))
	}, basis)
	var synthesis, gram, dual mat.Dense
	synthesis.Mul(basis.Slice(0, m.rank, 0, blockPilots), b.correlation) // a mode goes on between the pilots as their correlation does
	synthesis.Apply(func(i, _ int, v float64) float64 { return v / m.power[i] }, &synthesis)
	gram.Mul(basis, basis.T())
	if err := dual.Solve(&gram, basis); err != nil {
		panic(err) // the spreads are well below the quarter symbol that separates the layers
	}
	m.synthesis, m.project, m.fit, m.columns = rowsOf(&synthesis), rowsOf(basis.T()), rowsOf(dual.T()), layers*m.rank
	return m
}

// rowsOf lays a matrix out for simd.Blend.
func rowsOf(m mat.Matrix) []float32 {
	rows, columns := m.Dims()
	stride := 2 * roundUp(columns, simd.BlendUnit)
	all := simd.AlignedReals(rows * stride)
	for i := range rows {
		for j := range columns {
			all[i*stride+2*j], all[i*stride+2*j+1] = float32(m.At(i, j)), float32(m.At(i, j))
		}
	}
	return all
}

// timeModel is the same for a set of pilot symbols and one variation.
type timeModel struct {
	symbols []int
	power   [maxPilotSymbols]float32
	project [maxPilotSymbols][maxPilotSymbols]float32 // by mode, then pilot
	extend  [maxSymbols][maxPilotSymbols]float32      // by symbol, then mode
}

// timeModels has the models of each of a few sets.
type timeModels struct {
	sets   []symbolSet
	models []*[len(variations)]timeModel
}

func (t *timeModels) of(set symbolSet) *[len(variations)]timeModel {
	return t.models[slices.Index(t.sets, set)]
}

// newTimeModels covers every set of symbols that a block in a pool can have pilots in.
func newTimeModels(p *sci.Pool) timeModels {
	all, control := timeModels{}, controlSymbols(p)
	for _, count := range p.DMRSPatterns {
		for _, hasPSFCH := range []bool{false, true} {
			dmrs := symbolSet(p.DMRSSymbols(count, hasPSFCH))
			for _, set := range []symbolSet{dmrs, dmrs &^ control, dmrs | control, dmrs & control, control} {
				if set != 0 && !slices.Contains(all.sets, set) {
					all.sets, all.models = append(all.sets, set), append(all.models, newTimeModel(set))
				}
			}
		}
	}
	return all
}

func newTimeModel(set symbolSet) *[len(variations)]timeModel {
	var models [len(variations)]timeModel
	for class, change := range variations {
		m := &models[class]
		for rest := set; rest != 0; rest &= rest - 1 {
			m.symbols = append(m.symbols, rest.first())
		}
		values, vectors := modes(2*change.doppler, m.symbols)
		for i, v := range values {
			m.power[i] = float32(max(v, 0) + change.jitter)
			for j := range m.symbols {
				m.project[i][j] = float32(vectors.At(j, i))
			}
			for l := range maxSymbols {
				m.extend[l][i] = float32(extend(2*change.doppler, m.symbols, vectors, i, l))
			}
			for j, l := range m.symbols {
				m.extend[l][i] += float32(change.jitter * vectors.At(j, i))
			}
		}
	}
	return &models
}
