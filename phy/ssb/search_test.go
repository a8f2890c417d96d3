package ssb

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
)

const testCentre = 5900e6

// sending is one block in a stream of three slots.
type sending struct {
	Search
	f0     nr.Hz
	id     nr.SLSSID
	slot   nr.Slot
	start  int
	cfo    nr.Hz
	snr    nr.DB
	echo   int // samples to a second path, 1 dB down
	random uint64
}

func newSending(n nr.Numerology, size int) sending {
	s := ofdm.Sampling{Numerology: n, Size: size}
	return sending{
		Search: Search{Sampling: s, Centre: testCentre, Position: -42 * n.SCS(), Band: s.Rate(), MaxCFO: 148e3, Antennas: 1},
		f0:     testCentre, id: 400, slot: 3, start: 9*size + 5, snr: 30,
	}
}

func (c sending) mib() nr.MIB { return nr.NewMIB(nr.NoTDD, false, int(c.id), int(c.slot)) }

func (c sending) samples() []complex64 {
	x := make([]complex64, 45*c.Size)
	block := render(c.Sampling, c.f0, int(c.Position/c.SCS())-nr.SSBCentre, c.slot, c.id, c.mib())
	copy(x[c.start:], block)
	if c.echo > 0 {
		dsp.AddScaled(x[c.start+c.echo:][:len(block)], block, 0.9i)
	}
	var m dsp.Mixer
	m.Tune(float64(c.cfo / c.Rate()))
	m.Mix(x, x, 0)
	dsp.NewNoise(c.random, 0).Add(x, float64(c.Size)/c.snr.Power())
	return x
}

func search(s Search, x []complex64) (found []Block) {
	const chunk = 1001
	searcher, at := NewSearcher(s, chunk, func(b Block) { found = append(found, b) }), int64(0)
	for piece := range slices.Chunk(x, chunk) {
		searcher.Push([][]complex64{piece}, at)
		at += int64(len(piece))
	}
	searcher.Flush()
	return found
}

func (c sending) findOne(t *testing.T) Block {
	t.Helper()
	found := search(c.Search, c.samples())
	require.Len(t, found, 1)
	require.Equal(t, c.id, found[0].ID)
	require.Equal(t, c.mib(), found[0].MIB)
	return found[0]
}

func TestEveryIdentity(t *testing.T) {
	c := newSending(nr.Numerology{Mu: 1}, 256)
	for c.id = range nr.SLSSID(nr.SLSSIDs) {
		c.start, c.snr, c.random = 3*int(c.id), 0, uint64(c.id) // every place in the correlator's frame
		require.InDelta(t, c.start, c.findOne(t).Start, 0.2)
	}
}

func TestEveryNumerologyAndConvention(t *testing.T) {
	for _, n := range nr.Numerologies() {
		for i, size := range []int{256, 384, 1536, 2048} {
			for f0, term := range map[nr.Hz]PhaseTerm{testCentre: PhaseApplied, 0: PhaseOmitted, 3456.789e6: PhaseUnknown} {
				for _, anywhere := range []bool{false, true} {
					c := newSending(n, size)
					c.f0, c.Anywhere, c.slot, c.cfo = f0, anywhere, nr.Slot(i), []nr.Hz{-147e3, 7500, 0, 100e3}[i]
					t.Run(fmt.Sprint(n, size, term, anywhere), func(t *testing.T) {
						b := c.findOne(t)
						assert.InDelta(t, c.start, b.Start, 0.1)
						assert.InDelta(t, 30, float64(b.SNR), 0.5)
						assert.InDelta(t, 0, float64(b.RSRP), 0.1)
						assert.InDelta(t, float64(testCentre+c.Position+c.cfo), float64(b.Frequency+b.CFO), float64(c.SCS())/200)
						if term != PhaseUnknown {
							assert.InDelta(t, float64(c.cfo), float64(b.CFO), 10)
							assert.Equal(t, term, b.PhaseTerm)
						}
					})
				}
			}
		}
	}
}

func TestUnknownCentre(t *testing.T) {
	c := newSending(nr.Numerology{Mu: 0}, 512)
	c.Centre, c.Anywhere, c.cfo = 0, true, 2000
	b := c.findOne(t)
	require.Equal(t, c.Position, b.Frequency)
	require.InDelta(t, 2000, float64(b.CFO), 50)
	require.Equal(t, PhaseUnknown, b.PhaseTerm)
}

func TestTimingFollowsTheFirstPath(t *testing.T) {
	c := newSending(nr.Numerology{Mu: 1}, 1024)
	c.echo, c.snr = 30, -5
	require.InDelta(t, c.start, c.findOne(t).Start, 2)
}

func TestSensitivity(t *testing.T) {
	const trials = 100
	for _, n := range nr.Numerologies() {
		for _, anywhere := range []bool{false, true} {
			rng, found := rand.New(rand.NewPCG(7, uint64(n.Mu))), 0
			for range trials {
				c := newSending(n, 512)
				c.Anywhere, c.snr, c.random, c.id = anywhere, -7, rng.Uint64(), nr.SLSSID(rng.IntN(nr.SLSSIDs))
				c.start, c.cfo = rng.IntN(14*512), nr.Hz(118e3*(2*rng.Float64()-1))
				c.Position, c.f0 = nr.Hz(rng.IntN(300)-150)*n.SCS(), nr.Hz(rng.IntN(2))*testCentre
				for _, b := range search(c.Search, c.samples()) {
					require.Equal(t, c.mib(), b.MIB)
					require.Less(t, math.Abs(b.Start-float64(c.start)), 1.0)
					found++
				}
			}
			t.Log(n, anywhere, found)
			assert.GreaterOrEqual(t, found, trials*95/100, "%v, anywhere %v", n, anywhere)
		}
	}
}

func TestTwoSendersAtOnce(t *testing.T) {
	a := newSending(nr.Numerology{Mu: 1}, 1024)
	a.Anywhere = true
	b := a
	b.id, b.Position, b.random = 7, 300*a.SCS(), 1
	x := a.samples()
	dsp.AddScaled(x, b.samples(), 0.1)
	found := search(a.Search, x)
	require.Len(t, found, 2)
	require.ElementsMatch(t, []nr.SLSSID{7, 400}, []nr.SLSSID{found[0].ID, found[1].ID})
}

func TestEitherAntennaIsEnough(t *testing.T) {
	c := newSending(nr.Numerology{Mu: 1}, 512)
	c.Antennas, c.snr = 2, -5
	x, noise := c.samples(), make([]complex64, 45*512)
	dsp.NewNoise(9, 0).Add(noise, 512/c.snr.Power())
	for _, c.Anywhere = range []bool{false, true} {
		for _, antennas := range [][][]complex64{{x, noise}, {noise, x}, {make([]complex64, len(x)), x}} {
			var found []Block
			s := NewSearcher(c.Search, len(x), func(b Block) { found = append(found, b) })
			s.Push(antennas, 0)
			s.Flush()
			require.Len(t, found, 1)
			require.InDelta(t, c.start, found[0].Start, 1)
		}
	}
}

func TestExpectedBlockIsReadBelowTheSearch(t *testing.T) {
	c, found := newSending(nr.Numerology{Mu: 1}, 512), [2]int{}
	c.snr, c.cfo = -11, 50e3
	for c.random = range uint64(100) {
		x := c.samples()
		found[0] += len(search(c.Search, x))
		s := NewSearcher(c.Search, len(x), func(Block) { found[1]++ })
		s.Expect(c.slot, float64(c.start), c.cfo, c.id)
		s.Push([][]complex64{x}, 0)
	}
	require.Less(t, found[0], 70)
	require.Greater(t, found[1], 85)
}

func TestAnyLevel(t *testing.T) {
	c := newSending(nr.Numerology{Mu: 1}, 512)
	for _, c.Anywhere = range []bool{false, true} {
		for _, level := range []complex64{1e-9, 1e6} {
			x := c.samples()
			dsp.Scale(x, x, level)
			require.Len(t, search(c.Search, x), 1, "level %v, anywhere %v", level, c.Anywhere)
		}
	}
}

func TestRepetitionsAreCombined(t *testing.T) {
	var found [2]int
	for trial := range uint64(40) {
		c := newSending(nr.Numerology{Mu: 1}, 1024)
		c.Position, c.cfo, c.snr, c.random = -240*c.SCS(), 40e3, -13, trial
		x, repeats := c.samples(), []nr.Hz{}
		for k := range 3 {
			again := c
			repeats = append(repeats, nr.Hz(k+1)*156*c.SCS())
			again.Position, again.snr = c.Position+repeats[k], 100
			dsp.AddScaled(x, again.samples(), 1)
		}
		found[0] += len(search(c.Search, x))
		c.Repeats = repeats
		for _, b := range search(c.Search, x) {
			require.Equal(t, c.mib(), b.MIB)
			require.InDelta(t, 40e3, float64(b.CFO), 500)
			found[1]++
		}
	}
	require.Less(t, found[0], 10)
	require.GreaterOrEqual(t, found[1], 36)
}
