package sim

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
)

var testAir = Config{Rate: 10e6, Centre: 5e9, Chunk: 500, Seed: 1}

// listen runs the air for a time and returns what each radio's first antenna heard.
func listen(t *testing.T, a *Air, until time.Duration) map[*Radio][]complex64 {
	t.Helper()
	heard, buf := map[*Radio][]complex64{}, [][]complex64{make([]complex64, 500), make([]complex64, 500)}
	for r := a.Next(); r.Now() < until; r = a.Next() {
		n, at, err := r.Read(buf)
		require.NoError(t, err)
		require.Len(t, heard[r], int(at))
		heard[r] = append(heard[r], buf[0][:n]...)
	}
	return heard
}

func tone(n int, step float64) [][]complex64 {
	x := make([]complex64, n)
	dsp.Ramp(x, 0, step)
	return [][]complex64{x}
}

func TestOscillatorErrorMovesCarrierAndClockTogether(t *testing.T) {
	a := New(testAir)
	tx, rx := a.Add(Device{Error: 15}), a.Add(Device{Error: -5, Start: time.Millisecond})
	a.Connect(tx, rx, Link{Loss: 6, Delay: 2 * time.Microsecond})
	require.NoError(t, tx.Write(tone(3000, 0.1), 1000000))
	x := listen(t, a, 101*time.Millisecond)[rx]
	first := 0
	for dsp.Abs2(x[first]) < 0.1 {
		first++
	}
	// 20 ppm of 100 ms is 20 samples early, and the delay is 20 samples late.
	require.Equal(t, 1000000-10000, first)
	inner := x[first+100:][:2800]
	require.InDelta(t, -6, float64(dsp.ToDB(dsp.Energy(inner)/2800)), 0.01)
	require.InDelta(t, 1e6*(1+20e-6)+100e3, dsp.Turns(dsp.Correlate(inner[1:], inner))*10e6, 3)
	require.Empty(t, a.bursts)
}

func TestSignalsAddAndSendersAreDeaf(t *testing.T) {
	a := New(testAir)
	one, two, three := a.Add(Device{}), a.Add(Device{}), a.Add(Device{})
	require.NoError(t, one.Write(tone(200, 0), 1000))
	require.NoError(t, two.Write(tone(200, 0), 1100))
	heard := listen(t, a, time.Millisecond)
	pick := func(r *Radio) []complex64 {
		return []complex64{heard[r][999], heard[r][1000], heard[r][1199], heard[r][1200]}
	}
	require.Equal(t, []complex64{0, 1, 2, 1}, pick(three))
	require.Equal(t, []complex64{0, 0, 0, 1}, pick(one))
	require.Equal(t, []complex64{0, 1, 0, 0}, pick(two))
	require.ErrorIs(t, one.Write(tone(10, 0), 10000), radio.ErrLate)
}

func TestNoiseRepeatsForASeed(t *testing.T) {
	run := func(seed uint64) []complex64 {
		c := testAir
		c.Seed = seed
		a := New(c)
		r := a.Add(Device{Noise: 0.01})
		return listen(t, a, time.Millisecond)[r]
	}
	first := run(1)
	require.Equal(t, first, run(1))
	require.NotEqual(t, run(1), run(2))
	require.InEpsilon(t, 100, dsp.Energy(run(1)), 0.05)
}

func TestFadingHasItsPowerDopplerAndDelaySpread(t *testing.T) {
	fading, err := dsp.ParseFading("tdlc300-2000")
	require.NoError(t, err)
	a := New(testAir)
	tx, rx := a.Add(Device{SendOnly: true}), a.Add(Device{})
	a.Connect(tx, rx, Link{Fading: fading})
	// An impulse every 10 µs shows the whole response each time.
	const every, count = 100, 20000
	impulses := make([]complex64, every*count)
	for i := range count {
		impulses[every*i] = 1
	}
	require.NoError(t, tx.Write([][]complex64{impulses}, 1000))
	x := listen(t, a, 201*time.Millisecond)[rx][1000:]
	require.InDelta(t, 1, dsp.Energy(x)/count, 0.1)
	for _, lag := range []int{5, 19, 30} {
		got := float64(real(dsp.Correlate(x[lag*every:], x))) / dsp.Energy(x)
		require.InDelta(t, math.J0(2*math.Pi*2000*10e-6*float64(lag)), got, 0.05, "%d0 µs apart", lag)
	}
	var late float64 // the last tap alone, at 2595 ns
	for i := range count {
		late += dsp.Abs2(x[every*i+26])
	}
	require.InDelta(t, -16-4.88, float64(dsp.ToDB(late/count)), 1)

	_, err = dsp.ParseFading("TDLA30")
	require.ErrorContains(t, err, "TDLA30-1400")
}
