package monitor

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/scenario"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/ue"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const chunk = 2048

// oneUE describes a run at 30.72 Msps whose waterfall has rows of 1 ms.
func oneUE(tb testing.TB, live bool) Run {
	tb.Helper()
	c, err := configs.Load("")
	require.NoError(tb, err)
	return Run{
		Radio: radio.Info{Rate: 30.72e6, Centre: 5900e6, Antennas: 1, Chunk: chunk}, UEs: []UE{{Role: configs.RoleUE, Config: c}},
		Speed: 0.001 * rows / Span.Seconds(), Live: live, Pictures: true,
	}
}

// simulate runs a scenario, and calls look after each step.
func simulate(t *testing.T, name string, length time.Duration, look func(*Monitor), sets ...string) (*Monitor, *scenario.Run) {
	t.Helper()
	s, err := configs.LoadScenario(name, "", sets...)
	require.NoError(t, err)
	s.Duration = length
	stream := s.UEs[0].Config.Stream()
	r := Run{Radio: radio.Info{Rate: stream.Rate, Centre: stream.Centre, Chunk: 2 * int(stream.Rate/30e3)}, Speed: 1, Pictures: true}
	for _, u := range s.UEs {
		r.UEs = append(r.UEs, UE{Name: u.Name, Role: u.Role, Config: u.Config, Antennas: max(u.Antennas, stream.Channels), Error: u.Error, Start: u.Start, Stop: u.Stop})
	}
	m := New(r)
	run, err := scenario.New(s, 1, m.Event)
	require.NoError(t, err)
	run.Overhear = m.Heard
	run.Record(func(x [][]complex64, at radio.Tick) error {
		m.Air(x[0], at)
		return nil
	})
	require.NoError(t, run.Finish(t.Context(), func(time.Duration) { look(m) }))
	m.Close()
	return m, run
}

func TestCountsAreThoseOfTheSummary(t *testing.T) {
	m, run := simulate(t, "data", 100*time.Millisecond, func(*Monitor) {})
	s := m.State()
	require.True(t, s.Ended)
	require.InDelta(t, 0.1, s.Seconds, 1e-6)
	for i, u := range s.UEs {
		want := run.UEs[i].Summary()
		require.Equal(t,
			[]int{want.SSBSent, want.PSSCHSent, want.PSFCHSent, want.SSB, want.PSCCH, want.PSSCH, want.PSFCH, want.PSSCHFailed, want.ACKs, want.NACKs, want.Delivered, want.Completed},
			ints(u.Sent.SSB, u.Sent.PSSCH, u.Sent.PSFCH, u.Received.SSB, u.Received.PSCCH, u.Received.PSSCH, u.Received.PSFCH, u.CRCFailures,
				u.HARQ["ack"], u.HARQ["nack"], u.Packets["arrived"], u.Packets["completed"]))
	}
	alice, bob := s.UEs[0], s.UEs[1]
	require.Positive(t, bob.CRCFailures)
	require.Equal(t, []SyncState{OwnClock, Locked}, []SyncState{alice.Sync, bob.Sync})
	require.InDelta(t, 20, bob.OffsetPPM, 0.2)
	require.Equal(t, "alice", bob.Peers[1].Name)
	require.Equal(t, float64(bob.CRCFailures)/float64(bob.CRCFailures+bob.Received.PSSCH), bob.Peers[1].BLER)
}

func ints(all ...int64) (out []int) {
	for _, n := range all {
		out = append(out, int(n))
	}
	return out
}

// evmOf measures the points against the nearest of TS 38.211 5.1.
func evmOf(c *Constellation) float64 {
	levels, sum := float64(int(1)<<(c.Order/2)), 0.0
	unit := math.Sqrt(1.5 / (levels*levels - 1))
	for b := range slices.Chunk(c.Points, 2) {
		v := math.Abs(float64(int16(binary.LittleEndian.Uint16(b)))) / float64(c.Scale) / unit
		miss := (v - min(2*math.Floor(v/2)+1, levels-1)) * unit
		sum += miss * miss
	}
	return 100 * math.Sqrt(4*sum/float64(len(c.Points)))
}

func TestConstellationIsWhatTheUESaw(t *testing.T) {
	for name, c := range map[string]struct {
		scenario string
		length   time.Duration
		sets     []string
	}{
		"fading, 20 ppm apart":  {"data", 60 * time.Millisecond, nil},
		"carriers in a stream":  {"carriers", 30 * time.Millisecond, nil},
		"carriers on channels":  {"carriers", 30 * time.Millisecond, []string{"carrierLayout=channels"}},
		"interlaces":            {"unlicensed", 80 * time.Millisecond, nil},
		"two layers, in 256QAM": {"testdata/layers.yaml", 30 * time.Millisecond, nil},
	} {
		t.Run(name, func(t *testing.T) {
			seen := map[*Constellation]bool{}
			simulate(t, c.scenario, c.length, func(m *Monitor) {
				for _, s := range m.stations {
					if s.points != nil {
						seen[s.points] = true
					}
				}
			}, c.sets...)
			require.NotEmpty(t, seen)
			for one := range seen {
				require.Greater(t, len(one.Points)/4, 250)
				require.InEpsilon(t, one.EVM, evmOf(one), 0.15, one.Slot)
			}
		})
	}
}

func TestGridPlacesEachChannel(t *testing.T) {
	r := oneUE(t, false)
	m, pool := New(r), &r.UEs[0].Config.Data
	in := func(slot int) ue.When { return ue.When{Slot: slot, Sample: radio.Tick(15360 * slot)} }
	control := ue.PSCCH{Subchannel: 2, Format1A: sci.Format1A{Layers: 1}}
	require.Equal(t, 1, pool.Reservation(&control.Format1A).Length)
	m.Event(ue.Event{Type: ue.EventSSB, Dir: ue.RX, When: in(3), SSB: ue.SSB{MIB: nr.MIB(0xfff8200c)}})
	m.Event(ue.Event{Type: ue.EventPSCCH, Dir: ue.RX, When: in(6), PSCCH: control}) // this slot has a PSFCH
	m.Event(ue.Event{Type: ue.EventPSCCH, Dir: ue.TX, When: in(7), PSCCH: control})
	m.Event(ue.Event{Type: ue.EventPSFCH, Dir: ue.TX, When: in(8), PSFCH: ue.PSFCH{Symbol: 12, PRBs: nr.PRBRange(31, 1), Value: 1, Answers: ue.Answered{Known: true, Slot: 6}}})
	g := m.Pictures(0, "").Grid
	require.Equal(t, 20480+8-46, g.FirstSlot)
	require.Len(t, g.Marks, 6)
	for i, want := range []Mark{
		{"ssb", 41, 13, [][2]int{{20, 11}}, "rx", 0},
		{"pssch", 44, 10, [][2]int{{20, 10}}, "rx", 0}, {"pscch", 44 + 1.0/14, 2, [][2]int{{20, 10}}, "rx", 0},
		{"pssch", 45, 13, [][2]int{{20, 10}}, "tx", 0}, {"pscch", 45 + 1.0/14, 2, [][2]int{{20, 10}}, "tx", 0},
		{"ack", 46 + 11.0/14, 2, [][2]int{{31, 1}}, "tx", 2},
	} {
		got := g.Marks[i]
		require.InDelta(t, want.From, got.From, 1e-9)
		got.From, got.Length = want.From, math.Round(14*got.Length)
		require.Equal(t, want, got)
	}
}

func TestWaterfallShowsAShortToneAtItsLevel(t *testing.T) {
	m, x := New(oneUE(t, false)), dsp.Make(30720)
	for at := range radio.Tick(6) {
		if clear(x); at == 1 { // for two symbols, 3 MHz up, at −20 dBFS
			dsp.Ramp(x[9000:][:2192+bins], 0, 3/30.72)
			dsp.Scale(x, x, 0.1)
		}
		if x[5] = complex(float32(math.NaN()), 0); at == 3 || at == 4 {
			continue // lost
		}
		for i := 0; i < len(x); i += 300 {
			m.Air(x[i:min(i+300, len(x))], 30720*at+radio.Tick(i))
		}
	}
	m.Close()
	w := m.Pictures(0, "").Waterfall
	require.InDelta(t, 0.001, w.RowSeconds, 1e-7)
	require.EqualValues(t, 6, w.End)
	var peaks []byte
	for row := range slices.Chunk(w.Levels, bins) {
		peaks = append(peaks, slices.Max(row))
	}
	require.Equal(t, []byte{1, byte((-20 - floor) / step), 1, 0, 0, 1}, peaks)
	require.Equal(t, bins+bins/2+50, bytes.IndexByte(w.Levels, peaks[1]))
	require.Len(t, m.Pictures(4, "").Waterfall.Levels, 2*bins)
	require.Len(t, m.Pictures(99, "").Waterfall.Levels, 6*bins)
}

func TestARecordingsWaterfallKeepsItsStartInView(t *testing.T) {
	r := oneUE(t, false)
	r.Recording, r.Speed = true, 1
	m, x := New(r), dsp.Make(chunk)
	dsp.Ramp(x, 0, 0.25)
	for at := range radio.Tick(1400) {
		m.Air(x, at*chunk)
		clear(x)
	}
	m.Close()
	w := m.Pictures(0, "").Waterfall
	require.Equal(t, []float64{1400 / 8, 8 * chunk / 30.72e6}, []float64{float64(w.End), w.RowSeconds})
	require.Equal(t, bins*3/4, bytes.IndexByte(w.Levels, 255))
	require.EqualValues(t, 1, slices.Max(w.Levels[bins:]))
}

func TestSyncPeersAndFaults(t *testing.T) {
	r := oneUE(t, false)
	r.Pictures, r.Radio.RxCalibrated, r.Radio.RxFullScale = false, true, -30
	m := New(r)
	require.Equal(t, Searching, m.State().UEs[0].Sync)
	m.Event(ue.Event{Type: ue.EventSync, Sync: ue.Sync{Locked: true, ID: 7, Offset: 1.5}})
	require.Equal(t, "locked to ID 7, +1.50 ppm", m.State().UEs[0].SyncText)
	m.Event(ue.Event{Type: ue.EventSync})
	m.Event(ue.Event{Type: ue.EventFault, Fault: radio.Overflow, Reason: "overflow"})
	for i := range 200 { // all of the first hundred fail, and then one in four
		e := ue.Event{Type: ue.EventPSSCH, Dir: ue.RX, Quality: ue.Quality{RSRP: -50, SNR: nr.DB(math.NaN())}}
		e.PSSCH.SourceID, e.PSSCH.CRCOK = 9, i >= 100 && i%4 > 0
		m.Event(e)
		e.PSSCH.CRCOK, e.PSSCH.Repeat = true, true
		m.Event(e)
	}
	s := m.State()
	require.Equal(t, Searching, s.UEs[0].Sync)
	require.Equal(t, []int{1, 1}, ints(s.UEs[0].SyncLosses, s.UEs[0].Faults["overflow"]))
	require.Equal(t, []Peer{{Channel: sched.ChannelPSSCH, ID: 9, Heard: 400, RSRP: -50, RSRPdBm: new(nr.DB(-80)), Blocks: 200, Errors: 125, BLER: 0.25}}, s.UEs[0].Peers)
	require.Len(t, s.Notices, 3)
}

// feeder gives a monitor a chunk of samples and a received PSSCH.
func feeder(m *Monitor) func() {
	x, at := [][]complex64{dsp.Make(chunk)}, radio.Tick(0)
	dsp.NewNoise(1, 0).Add(x[0], 1e-3)
	e := ue.Event{Type: ue.EventPSSCH, Dir: ue.RX, PSCCH: ue.PSCCH{Format1A: sci.Format1A{Layers: 1}}, PSSCH: ue.PSSCH{Data: make([]byte, 1000)}}
	return func() {
		m.Heard(0, x, at)
		m.Air(x[0], at)
		e.Sample, at = at, at+chunk
		m.Event(e)
	}
}

func TestALiveRunNeitherWaitsNorAllocates(t *testing.T) {
	m := New(oneUE(t, true))
	feed := feeder(m)
	m.mutex.Lock() // as a reader that never comes back would
	allocations := testing.AllocsPerRun(1, func() {
		for range queuedEvents {
			feed()
		}
	})
	caught := !m.stations[0].scope.armed.Load()
	m.mutex.Unlock()
	m.Close()
	require.Zero(t, allocations)
	require.True(t, caught)
	s := m.State()
	require.Equal(t, []int{queuedEvents, queuedEvents}, ints(s.EventsLost, s.UEs[0].CRCFailures))
	require.InDelta(t, 2*queuedEvents*chunk/30.72e6, s.Seconds, 1e-9)
}

func TestSamplesThatAreNoNumbersGiveNoConstellation(t *testing.T) {
	for _, v := range []float64{0, 1e30, math.Inf(1), math.NaN()} {
		m, x := New(oneUE(t, false)), slices.Repeat([]complex64{dsp.Real(v)}, chunk)
		m.Event(ue.Event{Type: ue.EventPSSCH, Dir: ue.RX, When: ue.When{Sample: chunk}, PSCCH: ue.PSCCH{Format1A: sci.Format1A{Layers: 1}}})
		for at := range radio.Tick(20) {
			m.Heard(0, [][]complex64{x}, at*chunk)
			m.Air(x, at*chunk)
		}
		require.Nil(t, m.Pictures(0, "").Constellation)
	}
}

func TestReadersBesideALiveRun(t *testing.T) {
	m, done := New(oneUE(t, true)), make(chan struct{})
	go func() {
		defer close(done)
		for row := int64(0); !m.State().Ended; time.Sleep(time.Millisecond) {
			row = m.Pictures(row, "").Waterfall.End
		}
	}()
	feed, fed := feeder(m), int64(0)
	for ; m.Pictures(0, "").Waterfall.End < 100; fed++ {
		feed()
	}
	m.Close()
	<-done
	s := m.State()
	require.Equal(t, fed, s.UEs[0].CRCFailures+s.EventsLost)
}

// BenchmarkRunsShare is what a live run spends on a slot of 20 MHz, with every ring taking its copy.
func BenchmarkRunsShare(b *testing.B) {
	m := New(oneUE(b, true))
	m.stop()
	feed := feeder(m)
	for b.Loop() {
		for range 8 {
			feed()
			<-m.events.Events()
		}
		m.waterfall.taken.Store(m.waterfall.put.Load())
		m.stations[0].scope.armed.Store(true)
	}
}
