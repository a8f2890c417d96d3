//go:build long

package ue_test

import (
	"fmt"
	"math"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
)

func heapInUse() int64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

// The SNR is low enough for blocks and their feedback to fail often, which is what makes duplicates.
func TestLongTenMinutesOfFadingAndDrift(t *testing.T) {
	const length = 10 * time.Minute
	fading, err := dsp.ParseFading("TDLA30-180")
	require.NoError(t, err)
	p := newPair(t, pairOptions{seed: 1, snr: 6, fading: fading, interval: 100 * ms, longest: length + time.Second})
	p.run(time.Minute)
	first := heapInUse()
	for p.now < length {
		p.run(time.Minute)
		require.InDelta(t, first, heapInUse(), 256<<10, "at %v", p.now)
	}
	p.run(200 * ms)
	source, follower, lost := p.source.Summary(), p.follower.Summary(), p.lost(0, length)
	t.Logf("the heap went from %d to %d bytes; %d packets were lost\n%+v\n%+v", first, heapInUse(), len(lost), source, follower)
	require.Less(t, len(lost), p.source.offered/10)
	require.Greater(t, source.PSSCHFailed+follower.PSSCHFailed, 100)
	require.Greater(t, source.PSSCH+follower.PSSCH, source.Delivered+follower.Delivered, "some blocks must have been decoded twice")
}

func tone(x []complex64, at radio.Tick) {
	for i := range x {
		x[i] += 5 * dsp.Phasor(0.0371*float64(int(at)+i))
	}
}

func TestLongEveryFaultAtEitherEnd(t *testing.T) {
	for name, f := range map[string]fault{
		"a short overflow": overflow(3300 * time.Microsecond), "a long overflow": overflow(pastTimeout),
		"a jump of 30 µs": jump(30 * time.Microsecond), "a jump of 47 ms": jump(47300 * time.Microsecond),
		"a jump of whole periods": jump(2 * ssbPeriod), "a jump of a day": jump(24 * time.Hour), "a jump back": jump(-71100 * time.Microsecond),
		"samples lost unseen": slip(20700 * time.Microsecond), "a few samples lost unseen": slip(8 * time.Microsecond),
		"late bursts": late, "a short silence": silent(330 * ms), "a long silence": silent(pastTimeout),
		"a jammer": jammer(330 * ms), "a lasting jammer": jammer(pastTimeout), "a tone": spoiling(330*ms, tone),
		"clipping": spoiling(330*ms, clip), "a stuck converter": spoiling(170*ms, stuck(1)), "NaN": spoiling(170*ms, stuck(math.NaN())),
	} {
		for seed := range uint64(8) {
			t.Run(fmt.Sprint(name, " at the source ", seed), func(t *testing.T) { recovers(t, f, true, seed) })
			t.Run(fmt.Sprint(name, " at the follower ", seed), func(t *testing.T) { recovers(t, f, false, seed) })
		}
	}
}
