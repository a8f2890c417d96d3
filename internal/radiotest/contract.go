// Package radiotest holds the contract that every driver keeps, and helpers for testing one.
package radiotest

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
)

// Subject is a kind of radio, and what of the contract applies to it.
type Subject struct {
	Open func() radio.Radio
	// Listener says that it takes no bursts, or that they go nowhere.
	Listener bool
	// Sent, for a radio that does not hear itself, closes it and returns all that it sent from tick 0
	// on each antenna. It returns nil if that cannot be known.
	Sent func(radio.Radio) [][]complex64
	// Lose, if set, makes it lose some received samples.
	Lose func(r radio.Radio, n int)
	// Uncounted says that it cannot tell how many samples were lost.
	Uncounted bool
}

// Contract checks all that radio.Radio, radio.Monitor and radio.Amplifier promise.
func Contract(t *testing.T, s Subject) {
	t.Helper()
	check := func(name string, applies bool, body func(*Reader)) {
		if applies {
			t.Run(name, func(t *testing.T) {
				r := s.Open()
				defer func() { require.NoError(t, r.Close()) }()
				body(NewReader(t, r))
			})
		}
	}
	check("reads are bounded and follow on", true, readsFollowOn)
	check("bursts go out on their sample", !s.Listener, s.burstsAreTimed)
	check("a loss shows in the time", s.Lose != nil, s.lossShows)
	check("gains keep to their steps", true, gainsAreStepped)
	check("streaming does not allocate", !allocates, s.doesNotAllocate)
	t.Run("it can be closed unused", func(t *testing.T) { require.NoError(t, s.Open().Close()) })
}

func readsFollowOn(r *Reader) {
	t := r.t
	info := r.Info()
	require.True(t, info.Rate > 0 && info.Chunk > 0 && info.Lead >= 0 && info.Antennas >= 1 && info.Antennas <= radio.MaxAntennas, "%+v", info)
	require.True(t, !info.Radiates || info.Driver != "" && info.Serial != "" && info.Detail != "", "hardware names itself: %+v", info)
	const guard = complex(7, 7)
	r.Skip(1)
	for _, size := range slices.Repeat([]int{1, 37, info.Chunk, 3 * info.Chunk}, 20) {
		var x [][]complex64
		for range info.Antennas {
			x = append(x, slices.Repeat([]complex64{guard}, size+1)[:size])
		}
		n, at, err := r.Read(x)
		require.NoError(t, err)
		require.Equal(t, r.Next, at)
		require.True(t, n >= 1 && n <= min(size, info.Chunk), "%d samples for %d", n, size)
		for _, one := range x {
			require.Equal(t, n, slices.Index(one[:size+1], guard), "just the samples counted are written")
		}
		r.Next += radio.Tick(n)
	}
	require.Equal(t, info, r.Info())
	require.Empty(t, r.Faults())
}

// Chirp returns a burst whose place can be told to a fraction of a sample. It sweeps up or down.
func Chirp(n int, direction float64) []complex64 {
	x := make([]complex64, n)
	for i := range x {
		u := float64(i - n/2)
		x[i] = 0.25 * dsp.Phasor(direction*0.2*u*u/float64(n))
	}
	return x
}

// Likeness is 1 for signals that differ only by a factor, and near 0 for unrelated ones.
func Likeness(x, y []complex64) float64 {
	return cmplx.Abs(complex128(dsp.Correlate(x, y))) / math.Sqrt(dsp.Energy(x)*dsp.Energy(y[:len(x)])+1e-30)
}

func (s Subject) burstsAreTimed(r *Reader) {
	t := r.t
	const length, quiet = 3000, 2000
	r.Skip(10000)
	info, begin := r.Info(), r.Next
	ports := min(max(info.TxAntennas, 1), info.Antennas)
	chirps := func(ports int) [][]complex64 { return [][]complex64{Chirp(length, 1), Chirp(length, -1)}[:ports] }
	// The first is as early as is allowed, the second touches it, and the third has one port.
	starts := []radio.Tick{begin + info.Lead, begin + info.Lead + length, begin + info.Lead + 2*length + quiet}
	for i, at := range starts {
		burst := chirps(max(ports-i/2, 1))
		require.NoError(t, r.Write(burst, at))
		clear(burst[0]) // the radio keeps no reference
	}
	require.ErrorIs(t, r.Write(chirps(1), begin-length), radio.ErrLate)

	var heard [][]complex64
	if s.Sent == nil {
		heard = r.Take(int(starts[2]-begin) + length + quiet)
	} else if heard, begin = s.Sent(r.Radio), 0; heard == nil {
		return
	}
	require.Empty(t, r.Faults())
	for port, x := range heard[:ports] {
		for i, at := range starts {
			place, want := x[at-begin:][:length], chirps(2)[port]
			if port == 1 && i == 2 {
				require.Less(t, Likeness(want, place), 0.1, "a port that a burst leaves out is silent")
				continue
			}
			require.Greater(t, Likeness(want, place), 0.99, "burst %d on port %d", i, port) // a sample off gives 0.76
			clear(place)
		}
	}
	require.Less(t, dsp.Energy(heard[0])/float64(len(heard[0])), 1e-4, "nothing else is sent")
}

func (s Subject) lossShows(r *Reader) {
	t := r.t
	const lost = 5000
	r.Skip(1000)
	s.Lose(r.Radio, lost)
	if jump := r.Jump(); s.Uncounted {
		require.Negative(t, jump)
	} else {
		require.GreaterOrEqual(t, jump, radio.Tick(lost))
	}
	if _, ok := r.Radio.(radio.Monitor); ok {
		require.Equal(t, []radio.FaultKind{radio.Overflow}, r.Faults())
	}
	if r.Take(10000); !s.Listener {
		s.burstsAreTimed(r)
	}
}

func gainsAreStepped(r *Reader) {
	t := r.t
	a, ok := r.Radio.(radio.Amplifier)
	require.True(t, ok || !r.Info().Radiates, "hardware has gains")
	if !ok {
		return
	}
	r.Skip(1000)
	for i, set := range []func(dsp.DB) error{a.SetRxGain, a.SetTxGain} {
		get := func() radio.Gain {
			rx, tx := a.Gains()
			return []radio.Gain{rx, tx}[i]
		}
		g := get()
		if off := []bool{r.Info().Deaf, r.Info().TxAntennas == 0}[i]; off {
			require.Error(t, set(10))
			continue
		}
		for want, nearest := range map[dsp.DB]dsp.DB{g.Min - 50: g.Min, g.Max + 50: g.Max, g.Min + 3.4*g.Step: g.Min + 3*g.Step, g.Min + 3.6*g.Step: g.Min + 4*g.Step} {
			require.NoError(t, set(want))
			require.Equal(t, nearest, get().Value)
		}
	}
}

func (s Subject) doesNotAllocate(r *Reader) {
	t := r.t
	info, burst := r.Info(), [][]complex64{Chirp(200, 1)}
	monitor, _ := r.Radio.(radio.Monitor)
	r.Skip(10000)
	var failure error
	allocations := testing.AllocsPerRun(100, func() {
		n, at, err := r.Read(r.buffers)
		if err == nil && !s.Listener {
			err = r.Write(burst, at+radio.Tick(n)+info.Lead)
		}
		if monitor != nil {
			monitor.Fault()
		}
		if err != nil {
			failure = err
		}
	})
	require.NoError(t, failure)
	require.Zero(t, allocations)
}
