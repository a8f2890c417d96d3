package psfch

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/seeded"
	"github.com/slphy/slphy/internal/vectors"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
)

func carrier(prbs int) nr.Carrier {
	return nr.Carrier{Numerology: nr.Numerology{Mu: 1}, PRBs: prbs, BWPSize: prbs, LengthSymbols: 14}
}

// OpenAirInterface hops in its own way, so its truth files give the standard's shift beside the
// one in the samples. The first checks our hopping, the second our sequences and detector.
func TestOpenAirInterfaceRecordings(t *testing.T) {
	checked := 0
	for _, r := range append(vectors.Recordings(t, "psfch_*"), vectors.Recordings(t, "long_*")...) {
		c, x := carrier(r.Carrier.PRBs), r.Samples(t)
		s, symbol := ofdm.Sampling{Numerology: c.Numerology, Size: r.Carrier.FFTSize}, make([]complex64, 12*c.PRBs)
		for _, slot := range r.Slots {
			at := slot.Start + int64(s.Samples(s.UsefulStart(0, 12)))
			ofdm.NewDemodulator(s.Size, c.Subcarrier(0), len(symbol)).Demodulate(symbol, x[at:], at, 0)
			for _, f := range slot.PSFCH {
				require.Equal(t, f.ShiftPerSpec, NewSequences(c, f.HopID, false).Shift(nr.Slot(slot.Slot), f.M0, f.MCS), r.Name)

				theirs := NewSequences(c, f.HopIDUsed, false)
				theirs.nCS[slot.Slot] = f.ShiftUsed - f.M0 - f.MCS + 24
				d := NewDetector(c, theirs, 6, 1e-6, 1)
				d.Load([][]complex64{symbol}, nr.Slot(slot.Slot))
				got := d.Detect(nr.PRBRange(nr.PRB(f.PRB), 1), f.M0, true)
				require.True(t, got.Found, r.Name)
				require.Equal(t, f.MCS, got.MCS, r.Name)
				require.False(t, d.Detect(nr.PRBRange(nr.PRB(f.PRB), 1), (f.M0+1)%6, true).Found, r.Name)
				checked++
			}
		}
	}
	require.GreaterOrEqual(t, checked, 30)
}

func TestFalseAlarmRateIsAsStated(t *testing.T) {
	for _, prbs := range []int{11, 51} {
		for _, c := range []struct {
			pairs    int
			rate     float64
			withACK  bool
			antennas int
		}{{1, 1e-2, true, 1}, {6, 1e-2, false, 1}, {2, 1e-3, true, 1}, {2, 1e-2, true, 2}} {
			s, noise := NewSequences(carrier(prbs), 0, false), dsp.NewNoise(1, 0)
			d, symbol := NewDetector(carrier(prbs), s, c.pairs, c.rate, c.antennas), make([]complex64, 24*prbs)
			var alarms, tests float64
			for tests < 400/c.rate {
				clear(symbol)
				noise.Add(symbol[:12*prbs], 3)
				noise.Add(symbol[12*prbs:], 0.5)
				d.Load([][]complex64{symbol, symbol[12*prbs:]}[:c.antennas], 0)
				for prb := range nr.PRB(prbs) {
					if tests++; d.Detect(nr.PRBRange(prb, 1), 0, c.withACK).Found {
						alarms++
					}
				}
			}
			// 400 expected alarms have a standard deviation of 20.
			assert.Less(t, alarms, 440.0, "%d PRBs, %+v", prbs, c)
			assert.Greater(t, alarms, 280.0, "%d PRBs, %+v", prbs, c)
		}
	}
}

func TestSensitivity(t *testing.T) {
	const trials = 20000
	for _, pairs := range []int{1, 2, 6} {
		c, noise := carrier(51), dsp.NewNoise(2, 0)
		s := NewSequences(c, 77, false)
		d, symbol, missed := NewDetector(c, s, pairs, 0.01, 1), make([]complex64, 12*51), 0
		for i := range trials {
			clear(symbol)
			slot, prb, mCS := nr.Slot(i), nr.PRB(i%51), i%2*6
			s.Add(symbol, slot, prb, 0, mCS, nr.DB(1.5).Amplitude())
			noise.Add(symbol, 1)
			d.Load([][]complex64{symbol}, slot)
			if got := d.Detect(nr.PRBRange(prb, 1), 0, true); !got.Found || got.MCS != mCS {
				missed++
			}
		}
		assert.Less(t, missed, trials/100, "%d pairs", pairs)
	}
}

// Each pair of a PRB is silent or in use, at levels and phases of its own, and all are off time.
func TestSeveralOnOnePRB(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		c, pairs := carrier(24), rapid.SampledFrom([]int{1, 2, 3, 6}).Draw(t, "pairs")
		s, symbol, one := NewSequences(c, 5, false), make([]complex64, 12*24), make([]complex64, 12*24)
		sent := make([]int, pairs)
		for i := range sent {
			if sent[i] = rapid.SampledFrom([]int{-1, 0, 6}).Draw(t, "m_cs"); sent[i] >= 0 {
				clear(one)
				s.Add(one, 9, 7, i*6/pairs, sent[i], nr.DB(rapid.Float64Range(-8, 0).Draw(t, "level")).Amplitude())
				dsp.AddScaled(symbol, one, dsp.Phasor(rapid.Float64Range(0, 1).Draw(t, "phase")))
			}
		}
		dsp.Ramp(one, 0, rapid.Float64Range(-1, 1).Draw(t, "delay")*min(0.84, 2.0/float64(pairs))/12)
		dsp.Mul(symbol, symbol, one)
		dsp.NewNoise(3, 0).Add(symbol, nr.DB(-rapid.Float64Range(18, 80).Draw(t, "snr")).Power())
		d := NewDetector(c, s, pairs, 1e-6, 1)
		d.Load([][]complex64{symbol}, 9)
		for i, want := range sent {
			got := d.Detect(nr.PRBRange(7, 1), i*6/pairs, true)
			require.Equal(t, want >= 0, got.Found, "pair %d", i)
			require.Equal(t, max(want, 0), got.MCS, "pair %d", i)
		}
	})
}

// Senders differ in level and in delay, and none may hide another or conjure one up.
func TestNearAndFar(t *testing.T) {
	for _, c := range []struct {
		pairs, prb int
		weaker     nr.DB
		delay      float64 // in shifts: a cyclic prefix is 0.84
	}{{2, 7, 0, 0.3}, {2, 7, 0, 0.8}, {2, 7, 30, 0}, {2, 7, 25, -0.5}, {3, 7, 25, 0.4}, {6, 7, 25, 0}, {6, 7, 6, 0.3}, {2, 8, 45, 0}} {
		s, noise := NewSequences(carrier(24), 0, false), dsp.NewNoise(5, 0)
		d, symbol, late := NewDetector(carrier(24), s, c.pairs, 1e-6, 1), make([]complex64, 12*24), make([]complex64, 12*24)
		for trial := range 50 {
			clear(symbol)
			s.Add(symbol, 0, nr.PRB(c.prb), 6/c.pairs, 6, nr.DB(15).Amplitude())
			dsp.Ramp(late, float64(trial)/50, -c.delay/12)
			dsp.Mul(symbol, symbol, late)
			s.Add(symbol, 0, 7, 0, 0, (15 + c.weaker).Amplitude())
			noise.Add(symbol, 1)
			d.Load([][]complex64{symbol}, 0)
			for _, prb := range []int{7, 8} {
				for pair := range c.pairs {
					got, weak := d.Detect(nr.PRBRange(nr.PRB(prb), 1), pair*6/c.pairs, true), prb == c.prb && pair == 1
					require.Equal(t, weak || prb == 7 && pair == 0, got.Found, "%+v: PRB %d, pair %d", c, prb, pair)
					require.Equal(t, weak, got.MCS == 6, "%+v", c)
				}
			}
		}
	}
}

func TestEchoIsNotASecondPSFCH(t *testing.T) {
	s, noise, echo := NewSequences(carrier(24), 0, false), dsp.NewNoise(6, 0), make([]complex64, 12*24)
	d, symbol := NewDetector(carrier(24), s, 6, 1e-6, 1), make([]complex64, 12*24)
	for trial := range 200 {
		clear(symbol)
		s.Add(symbol, 0, 7, 2, 0, 1)
		dsp.Ramp(echo, float64(trial)/200, -0.15/12)
		dsp.Mul(echo, echo, symbol)
		dsp.AddScaled(symbol, echo, 0.5)
		noise.Add(symbol, 1e-5)
		d.Load([][]complex64{symbol}, 0)
		for m0 := range 6 {
			require.Equal(t, m0 == 2, d.Detect(nr.PRBRange(7, 1), m0, true).Found, "trial %d, m0 %d", trial, m0)
		}
	}
}

func TestDataOnSomePRBsIsNotFeedback(t *testing.T) {
	c, noise := carrier(51), dsp.NewNoise(4, 0)
	d, symbol := NewDetector(c, NewSequences(c, 0, false), 2, 1e-6, 1), make([]complex64, 12*51)
	for range 2000 {
		clear(symbol)
		noise.Add(symbol, 1)
		noise.Add(symbol[:120], 100)
		d.Load([][]complex64{symbol}, 0)
		for prb := range nr.PRB(10) {
			require.False(t, d.Detect(nr.PRBRange(prb, 1), 3, true).Found)
		}
	}
}

func TestThresholdTendsToTheIdealOne(t *testing.T) {
	require.InDelta(t, -math.Log(0.01), orderStatistic{30000, 90000}.threshold(0.01, 1), 0.01)
	require.InDelta(t, 99, orderStatistic{1, 1}.threshold(0.01, 1), 1e-3)
}

func TestSmallest(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for n := 1; n < 50; n++ {
		x := make([]float32, n)
		for i := range x {
			x[i] = float32(rng.IntN(20)) + float32(rng.IntN(4))*1e-6
		}
		k := rng.IntN(n)
		require.Equal(t, slices.Sorted(slices.Values(x))[k], smallest(x, k+1))
	}
}

func TestInterlace(t *testing.T) {
	c := carrier(51)
	s, prbs, noise := NewSequences(c, 7, true), c.Interlace(2, 0, 51), dsp.NewNoise(1, 0)
	require.Equal(t, []int{0, 0, 5, 45}, []int{s.MInt(2), s.MInt(4), s.MInt(7), s.MInt(47)})
	d, symbol := NewDetector(c, s, 2, 0.01, 1), make([]complex64, 12*51)
	const trials = 3000
	missed, alarms, leaks := 0, 0, 0
	for slot := range nr.Slot(trials) {
		clear(symbol)
		for prb := range prbs.All() {
			s.Add(symbol, slot, prb, 3, 6, nr.DB(-5).Amplitude())
			s.Add(symbol, slot, prb+1, 0, 0, 30)
		}
		noise.Add(symbol, 1)
		d.Load([][]complex64{symbol}, slot)
		count := func(n *int, happened bool) {
			if happened {
				*n++
			}
		}
		count(&missed, d.Detect(prbs, 3, true).MCS != 6)
		count(&alarms, d.Detect(c.Interlace(0, 0, 51), 3, true).Found)
		count(&leaks, d.Detect(c.Interlace(3, 0, 51), 3, true).Found)
	}
	require.Less(t, missed, trials/100, "ten PRBs do at -5 dB what one does at +1.5")
	require.Less(t, alarms, trials/100)
	require.Less(t, leaks, trials/100, "beside a strong PSFCH on the other pair")
}
