package scenario

import (
	"context"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/access"
	"github.com/slphy/slphy/ue"
)

// airLog is a run's events, and the power of each sample on its air, in mW.
type airLog struct {
	nr.Carrier
	events []ue.Event
	power  []float32
}

func logAir(t *testing.T, s *configs.Scenario, seed uint64) *airLog {
	t.Helper()
	l := &airLog{Carrier: s.UEs[0].Config.Carrier}
	run, err := New(s, seed, func(e ue.Event) { l.events = append(l.events, e) })
	require.NoError(t, err)
	scale := run.fullScale.Power()
	run.Record(func(antennas [][]complex64, _ radio.Tick) error {
		for _, x := range antennas[0] {
			l.power = append(l.power, float32(scale*dsp.Abs2(x)))
		}
		return nil
	})
	require.NoError(t, run.Finish(context.Background(), nil))
	return l
}

func unlicensedFor(t *testing.T, d time.Duration, sets ...string) *configs.Scenario {
	t.Helper()
	s := load(t, "unlicensed", sets...)
	s.Duration = d
	return s
}

func (l *airLog) inSamples(us float64) float64 { return us * float64(l.SampleRate()) / 1e6 }

// start is the sample at which an attempt's burst would begin.
func (l *airLog) start(e *ue.Event) int {
	slot, a := l.Join(e.DFN, e.Slot), &e.Access
	return int(l.inSamples(1e6 * (l.Start(slot, a.Symbol) - l.Extension(a.CPE, slot, a.Symbol)).Seconds()))
}

// busyBefore reports whether every microsecond of the sensing slot before a sample is above −69 dBm.
func (l *airLog) busyBefore(at int) bool {
	n := int(l.inSamples(1))
	for window := range slices.Chunk(l.power[at-9*n:min(at, len(l.power))], n) {
		var sum float32
		for _, p := range window {
			sum += p
		}
		if dsp.ToDB(float64(sum)/float64(n)) < -69 {
			return false
		}
	}
	return true
}

// gaps returns the length in samples of each silence of 10 to 30 µs that a UE's burst ends.
func (l *airLog) gaps(silence nr.DB) (all []int) {
	quiet := float32(silence.Power())
	for i := range l.events {
		e := &l.events[i]
		if e.Type != ue.EventAccess || e.Access.Err != nil || l.start(e) >= len(l.power) {
			continue
		}
		from := l.start(e) - int(l.inSamples(8))
		to := from
		for from > 0 && l.power[from-1] < quiet {
			from--
		}
		for to < len(l.power) && l.power[to] < quiet {
			to++
		}
		if n := float64(to - from); n > l.inSamples(10) && n < l.inSamples(30) {
			all = append(all, to-from)
		}
	}
	return all
}

func TestUnlicensedShowsEachProcedure(t *testing.T) { showsEachProcedure(t, 3, 120*time.Millisecond) }

func showsEachProcedure(t *testing.T, seeds uint64, duration time.Duration) {
	t.Helper()
	for seed := range seeds {
		l := logAir(t, unlicensedFor(t, duration), seed)
		silent := unlicensedFor(t, duration)
		silent.UEs = silent.UEs[:1]
		silent.UEs[0].Role = configs.RoleListen
		interferer := logAir(t, silent, seed)

		seen := l.accesses(t, interferer)
		for _, e := range l.events {
			switch {
			case e.Type == ue.EventPSFCH && e.Dir == ue.RX && e.PSFCH.Occasion > 1:
				seen["later occasion"]++
			case e.Type == ue.EventPSSCH && e.Dir == ue.RX && e.PSCCH.Second && e.PSSCH.CRCOK:
				seen["second symbol"]++
			case e.Type == ue.EventDrop:
				require.NotEqual(t, radio.ErrLate.Error(), e.Reason)
			}
		}
		require.Len(t, seen, 5, "seed %d: %v", seed, seen)
	}
}

// accesses counts what the attempts show, given the air with the interferer alone.
func (l *airLog) accesses(t *testing.T, interferer *airLog) map[string]int {
	t.Helper()
	seen, won := map[string]int{}, map[place]sched.Attempt{}
	for i := range l.events {
		e := &l.events[i]
		if e.Type != ue.EventAccess || l.start(e) >= len(l.power) {
			continue
		}
		a, jammed := e.Access, interferer.busyBefore(l.start(e))
		switch rival, sends := won[place{"bob", e.DFN, e.Slot}]; {
		case a.Err == nil:
			require.False(t, jammed && a.Type != access.Continued, e)
			if won[place{e.UE, e.DFN, e.Slot}] = a; a.Within == access.Borrowed {
				seen["shared"]++
			}
		case jammed:
			seen["deferred"]++
		case e.UE == "carol" && sends && rival.Channel == a.Channel && rival.Symbol == a.Symbol && rival.CPE == 1 && a.CPE == 0:
			seen["longer extension"]++
		}
	}
	return seen
}

func TestUnlicensedRepeatsForASeed(t *testing.T) {
	text := func(seed uint64) (lines []string) {
		events, _ := play(t, unlicensedFor(t, 40*time.Millisecond), seed)
		for _, e := range events {
			lines = append(lines, e.String())
		}
		return lines
	}
	first := text(1)
	require.Equal(t, first, text(1))
	require.NotEqual(t, first, text(2))
}

// With equal clocks no burst falls between two samples, so each edge is sharp.
func TestUnlicensedGapsAre16And25Microseconds(t *testing.T) {
	s := unlicensedFor(t, 120*time.Millisecond)
	s.SNR, s.Interferers = 80, nil
	for i := range s.UEs {
		s.UEs[i].Error = 0
	}
	l, count := logAir(t, s, 1), map[float64]int{}
	for _, gap := range l.gaps(-70) {
		us := 16.0
		if float64(gap) > l.inSamples(20) {
			us = 25
		}
		require.InDelta(t, l.inSamples(us), gap, 1)
		count[us]++
	}
	require.Len(t, count, 2, count)
}

// Off the sample grid an edge rings, and a burst's first sample may be weak, so the median counts.
func TestUnlicensedGapsHoldWithDriftingClocks(t *testing.T) {
	l := logAir(t, load(t, "unlicensed"), 1)
	for _, us := range []float64{16, 25} {
		near := slices.DeleteFunc(l.gaps(-72), func(gap int) bool { return math.Abs(float64(gap)-l.inSamples(us)) > l.inSamples(2) })
		require.NotEmpty(t, near, us)
		slices.Sort(near)
		t.Log(us, l.inSamples(us), near)
		require.InDelta(t, l.inSamples(us), near[len(near)/2], 1)
	}
}

func TestUnlicensedTypes2BAnd2C(t *testing.T) {
	for prefer, want := range map[string]access.Type{"false": access.Type2B, "true": access.Type2C} {
		s := unlicensedFor(t, 100*time.Millisecond, "sl-CPE-StartingPositionsPSCCH-PSSCH-WithinCOT-Default=1", "preferType2C="+prefer, "capc=3")
		s.Interferers = nil
		for _, u := range s.UEs[:2] {
			u.Config.Traffic[0].Period = 2 * time.Millisecond
		}
		events, _ := play(t, s, 1)
		sent, count := map[int]string{}, 0
		for _, e := range events {
			if e.Type == ue.EventPSSCH && e.Dir == ue.TX {
				sent[20*e.DFN+e.Slot] += e.UE
			} else if a := e.Access; e.Type == ue.EventAccess && (a.Type == access.Type2B || a.Type == access.Type2C) {
				require.Equal(t, want, a.Type)
				require.NoError(t, a.Err)
				require.NotContains(t, []string{"", e.UE}, sent[20*e.DFN+e.Slot-1], "it follows the peer")
				count++
			}
		}
		require.Positive(t, count)
	}
}

// The interferer fills the upper RB set without a pause.
func TestUnlicensedSensesEachRBSetApart(t *testing.T) {
	for _, shaping := range []string{"txShaping=off", "txShaping=on"} {
		s := unlicensedFor(t, 60*time.Millisecond, "bandwidth=40MHz", "frequency=5190MHz", "ssbNonAnchorStartPRBs=60", "sl-SSSBPowerOffsetOfAnchorRBSet=value2", shaping)
		s.Interferers = []configs.Interferer{{Level: -55, Centre: 5200e6, Width: 16e6, Burst: time.Second}}
		events, summaries := play(t, s, 1)
		failed := map[sched.Channel]int{}
		for _, e := range events {
			switch a := e.Access; e.Type {
			case ue.EventAccess:
				require.Zero(t, a.Won&2, e)
				require.Less(t, a.Age.Duration(), 2*time.Microsecond)
				if a.Failed == 2 {
					failed[a.Channel]++
				}
			case ue.EventSSB:
				require.Equal(t, 2, e.SSB.Blocks, "those of the anchor RB set")
			default:
				require.NotEqual(t, radio.ErrLate.Error(), e.Reason)
			}
		}
		require.Positive(t, failed[sched.ChannelSSB]*failed[sched.ChannelPSSCH], failed)
		require.Positive(t, summaries[0].ACKs*summaries[1].ACKs)
	}
}

func TestUnlicensedCarriersOfAnyWidthAreSensed(t *testing.T) {
	for _, sets := range [][]string{{"bandwidth=10MHz"}, {"bandwidth=30MHz"}, {"bandwidth=100MHz"}, {"bandwidth=60MHz", "subcarrierSpacing=60"}} {
		s := load(t, "data", append(sets, "band=n96", "frequency=6025MHz")...)
		s.Duration = 4 * time.Millisecond
		_, summaries := play(t, s, 1)
		require.Equal(t, 1, summaries[1].SSB, sets)
	}
}

func TestUnlicensedRandomExtensionsDoNotAllocate(t *testing.T) {
	run, err := New(unlicensedFor(t, 0, "sl-CPE-StartingPositionsPSCCH-PSSCH-InitiateCOT-List=[1,4,6]"), 1, func(ue.Event) {})
	require.NoError(t, err)
	var now, until time.Duration
	require.Zero(t, testing.AllocsPerRun(1, func() {
		for until += 60 * time.Millisecond; now < until && err == nil; {
			now, err = run.Step()
		}
	}))
	require.NoError(t, err)
}
