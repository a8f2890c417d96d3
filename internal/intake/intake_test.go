package intake

import (
	"io"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
)

// tape plays samples once, with a gap in its timestamps half way.
type tape struct {
	radio.Radio
	samples []complex64
	read    int
}

func (*tape) Info() radio.Info { return radio.Info{Rate: 1.92e6, Antennas: 1, Chunk: 1000} }

func (t *tape) Read(antennas [][]complex64) (n int, at radio.Tick, err error) {
	if t.read == len(t.samples) {
		return 0, 0, io.EOF
	}
	n, at = copy(antennas[0][:min(len(antennas[0]), 1000)], t.samples[t.read:]), radio.Tick(t.read+500*(2*t.read/len(t.samples)))
	t.read += n
	return n, at, nil
}

func TestReadingAheadGivesTheSameCleanSamples(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	const dc, length = 0.3 - 0.1i, 5*64*windowBlocks + 100 // the last window is too short to show the DC
	clean, dirty := dsp.Make(length), dsp.Make(length)
	dsp.NewNoise(1, 0).Add(clean, 1e-4)
	for i, v := range clean {
		dirty[i] = v + dc
	}
	play := func(ahead bool) (got []complex64, times []radio.Tick) {
		c, x := NewCleaner(&tape{samples: dirty}), [][]complex64{dsp.Make(700)}
		if ahead {
			c.ReadAhead()
		}
		for {
			n, at, err := c.Read(x)
			if err != nil {
				require.ErrorIs(t, err, io.EOF)
				require.InDelta(t, dsp.Abs2(dc), c.Spike, 1e-3)
				return got, times
			}
			got, times = append(got, x[0][:n]...), append(times, at)
		}
	}
	got, times := play(false)
	gotAhead, timesAhead := play(true)
	require.Equal(t, got, gotAhead)
	require.Equal(t, times, timesAhead)
	require.Len(t, got, length)
	dsp.AddScaled(got, clean, -1)
	require.Less(t, dsp.Energy(got)/length, 1e-6)
}
