package sender

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/slphy/slphy/internal/sched/sensor"
	"github.com/slphy/slphy/internal/seeded"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/sensing"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/tdd"
)

func testPool() *sci.Pool {
	return &sci.Pool{
		Carrier: nr.Carrier{Numerology: nr.Numerology{Mu: 1}, LengthSymbols: 14}, SubchannelSize: 10, Subchannels: 5, PSFCHPeriod: 2,
		PSCCHSymbols: 2, PSCCHPRBs: 10, ReservedBits: 2, MaxPerReserve: 3, DMRSPatterns: []int{2, 4}, Scaling: 1, ReservePeriods: []int{100, 0, 20},
	}
}

func newSender(p *sci.Pool, seed uint64, outcomes *[]harq.Outcome) *Sender {
	slots := pool.NewSlots(p.Carrier, slss.Config{Count: 2, Offset: 3, Interval: 79}, tdd.Config{}, pool.Config{Bitmap: slices.Repeat([]bool{true}, 10)})
	mapper := feedback.NewMapper(p, slots, feedback.Config{Period: 2, PRBs: nr.PRBRange(0, 50), Pairs: 1, MinGap: 2})
	link := harq.Link{MCS: 9, Layers: 1, DMRSSymbols: 4, MaxTransmissions: 5, BlindTransmissions: 2}
	return New(Surroundings{
		Pool: p, Slots: slots, Feedback: mapper, Sensor: sensor.New(sensing.Config{Window: 100, Percentage: [8]int{20, 20, 20, 20, 20, 20, 20, 20}}, p, slots), Random: rand.New(rand.NewPCG(seed, 0)),
		Advice: func(int) (_, _ []sensor.Claim) { return nil, nil }, OnSelect: func(harq.Selection) {}, OnEnd: func(_ *Process, o harq.Outcome) { *outcomes = append(*outcomes, o) },
	}, link, 1)
}

func at(slot pool.Index, subchannel, subchannels int) sensing.Resource {
	return sensing.Resource{Slot: slot, Place: sci.Place{Subchannel: subchannel, Subchannels: subchannels}}
}

func TestAnnounce(t *testing.T) {
	p, selected := testPool(), []sensing.Resource{at(10, 0, 2), at(14, 1, 2), at(41, 2, 2), at(42, 3, 2), at(80, 0, 2)}
	for m, want := range []sci.Reservation{
		{Length: 2, Count: 2, Later: [2]sci.Resource{{Offset: 4, Subchannel: 1}, {Offset: 31, Subchannel: 2}}},
		{Length: 2, Count: 2, Later: [2]sci.Resource{{Offset: 27, Subchannel: 2}, {Offset: 28, Subchannel: 3}}},
		{Length: 2, Count: 1, Later: [2]sci.Resource{{Offset: 1, Subchannel: 3}}},
		{Length: 2}, {Length: 2},
	} {
		require.Equal(t, want, harq.Announce(p, selected[m:]), "mode 2, resource %d", m)
	}
	for m, grant := 0, selected[:3]; m < 3; m++ {
		require.Equal(t, 2-m, harq.Announce(p, grant[m:]).Count, "mode 1, resource %d", m)
	}
	p.MaxPerReserve = 2
	require.Equal(t, 1, harq.Announce(p, selected).Count)
}

func TestUnansweredBlockKeepsItsSizeAndItsWord(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		var outcomes []harq.Outcome
		p := testPool()
		s := newSender(p, rapid.Uint64().Draw(t, "seed"), &outcomes)
		for range harq.Processes {
			_, err := s.Start(harq.Block{SCI2: sci.Format2{Feedback: true}, Priority: 3, Budget: 1000, Bytes: rapid.IntRange(1, 600).Draw(t, "bytes")}, 20470)
			require.NoError(t, err)
		}
		require.Zero(t, s.FreeCount())
		var last [harq.Processes]sci.Transmission
		var rvs [harq.Processes][]int
		for slot := nr.Slot(20470); slot < 21000; slot++ {
			var sent sci.Transmission
			if s.Due(&sent, slot) == nil {
				continue
			}
			s.Sent()
			require.NoError(t, p.Check(&sent))
			size, _ := p.Size(&sent.SCI1)
			require.Len(t, sent.Data, size.Bits/8)
			require.Equal(t, sent.HasPSFCH, sent.SCI1.DMRSPattern == 0, "four symbols do not fit beside a PSFCH")
			if before := last[sent.SCI2.Process]; before.Data != nil {
				i, _ := s.Slots.Index(before.Slot)
				require.GreaterOrEqual(t, slot, s.Feedback.Slot(i)+turnaround)
				if r := p.Reservation(&before.SCI1); r.Count > 0 {
					require.Equal(t, []int{int(s.Slots.Slot(i + pool.Index(r.Later[0].Offset))), r.Later[0].Subchannel}, []int{int(slot), sent.Subchannel})
				}
			}
			last[sent.SCI2.Process], rvs[sent.SCI2.Process] = sent, append(rvs[sent.SCI2.Process], sent.SCI2.RV)
		}
		require.Equal(t, slices.Repeat([][]int{{0, 2, 3, 1, 0}}, harq.Processes), rvs[:])
		require.Equal(t, slices.Repeat([]harq.Outcome{harq.Unacknowledged}, harq.Processes), outcomes)
	})
}

func TestNDITogglesForEachDestination(t *testing.T) {
	var outcomes []harq.Outcome
	s, seen := newSender(testPool(), 1, &outcomes), map[[2]int]bool{}
	for i := range 200 {
		p, err := s.Start(harq.Block{SCI2: sci.Format2{Feedback: true, DestID: i % 3}, Bytes: 10}, 0)
		require.NoError(t, err)
		key := [2]int{p.SCI2.DestID, p.SCI2.Process}
		require.NotEqual(t, seen[key], p.SCI2.NDI)
		seen[key] = p.SCI2.NDI
		s.Report(p.SCI2.Process, p.SCI2.NDI, feedback.ACK, 0)
	}
	require.Equal(t, slices.Repeat([]harq.Outcome{harq.Acknowledged}, 200), outcomes)
}

func TestPeriodicFlowUsesWhatItReserved(t *testing.T) {
	var outcomes []harq.Outcome
	s := newSender(testPool(), 1, &outcomes)
	var sent []sensing.Resource
	var periods []int
	for slot := range nr.Slot(130) {
		if slot%40 == 0 && slot < 120 {
			_, err := s.Start(harq.Block{SCI2: sci.Format2{Cast: nr.Broadcast}, Priority: 1, Budget: 20, Bytes: 10, Flow: 1, Period: []int{20, 20, 0}[slot/40]}, slot)
			require.NoError(t, err)
		}
		var one sci.Transmission
		if s.Due(&one, slot) != nil {
			s.Sent()
			i, _ := s.Slots.Index(slot)
			sent, periods = append(sent, at(i, one.Subchannel, 1)), append(periods, one.SCI1.Period)
		}
	}
	require.Equal(t, []int{2, 2, 2, 2, 1, 1}, periods)
	for i, r := range sent[2:] {
		require.Equal(t, at(sent[i].Slot+40, sent[i].Subchannel, 1), r, "⌈20350 · 20 / 10240⌉ slots on")
	}
	require.Equal(t, []harq.Outcome{harq.SentBlind, harq.SentBlind, harq.SentBlind}, outcomes)
}
