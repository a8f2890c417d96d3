package analysis_test

import (
	"bytes"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/hwtest"
	"github.com/slphy/slphy/internal/analysis"
	"github.com/slphy/slphy/internal/report"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/ue"
)

func heapInUse() uint64 {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return m.HeapAlloc
}

// playAnHour sends a frame of PSSCHs once in each period. Between them is noise, or with gaps set nothing
// at all. One burst, two thirds through, lacks its AGC symbol.
func playAnHour(t *testing.T, period time.Duration, gaps bool) {
	t.Helper()
	r := newRecording(t, 3.84e6, 10, "n47-10mhz", "subcarrierSpacing=15kHz", "carrierBandwidth=12", "sl-NumSSB-WithinPeriod=1", "sl-PSFCH-Period=0")
	var told []ue.Event
	var err error
	r.generator, err = ue.NewGenerator(r.config, r, 0, func(e ue.Event) {
		e.PSSCH.Data = slices.Clone(e.PSSCH.Data)
		told = append(told, e)
	})
	require.NoError(t, err)
	for slot := nr.Slot(4); slot < 9; slot++ {
		r.send(r.pssch(slot, 4, int(slot), sci.Place{Subchannels: 1}))
	}
	r.addNoise(35, 10)
	good := slices.Clone(r.x)
	clear(r.symbols(6, 0, 1))
	faulty := slices.Clone(r.x)
	clear(r.x)
	r.addNoise(35, 10)
	r.info.Chunk, r.generator = len(r.x), nil

	a := analysis.New(analysis.Options{Config: r.config, Info: r.info})
	periods, frames := int(time.Hour/period), int(period/(10*time.Millisecond))
	var halfWay uint64
	for i := range periods {
		at, x := radio.Tick(i*frames*len(r.x)), good
		if i == 2*periods/3+1 {
			x = faulty
		}
		a.Samples([][]complex64{x}, at)
		for _, e := range told {
			e.Sample, e.DFN = e.Sample+at, i*frames%nr.FramesPerCycle
			a.Event(e)
		}
		for frame := 1; frame < frames && !gaps; frame++ {
			a.Samples([][]complex64{r.x}, at+radio.Tick(frame*len(r.x)))
		}
		if i == periods/2 {
			halfWay = heapInUse()
		}
	}
	atEnd := heapInUse()
	v := verdicts{a.Finish()}
	var page bytes.Buffer
	require.NoError(t, (&report.Page{Signal: v.Result}).Write(&page))
	t.Logf("%d bursts, %d shown; a page of %d bytes; a heap of %d and then %d bytes", v.Bursts, v.Shown, page.Len(), halfWay, atEnd)

	require.InDelta(t, 3600, v.Seconds, period.Seconds())
	require.Equal(t, 5*periods, v.Bursts)
	require.Less(t, page.Len(), 4<<20)
	require.Less(t, atEnd, halfWay+2<<20)
	v.requireFailures(t, "agc-symbol")
	require.Equal(t, hwtest.Pass, v.row("evm-16qam").Verdict)
	slots := v.Plots.Slots
	require.Less(t, v.Shown, v.Bursts)
	require.Greater(t, slots[len(slots)-1].Time, 3000.0, "the excerpts are spread over the hour")
	require.True(t, slices.ContainsFunc(slots, func(s *analysis.Slot) bool { return s.Bursts[0].Fails != nil }), "and hold the failure")
}

func TestAnHourWithGapsGivesASmallPage(t *testing.T) { playAnHour(t, 9*time.Second, true) }
