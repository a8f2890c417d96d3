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

const seeds = 20

// bench is a sender at 30 kHz, where T3 is 5 slots. Every slot is in its pool, and T2min is 20 of them.
type bench struct {
	*Sender
	now                     nr.Slot // the next to plan
	sent                    []sensor.Claim
	selections              []harq.Selection
	outcomes                []harq.Outcome
	preferred, nonPreferred []sensor.Claim
}

func newBench(seed uint64, psfchPeriod int, bitmap ...bool) *bench {
	p, b := testPool(), &bench{now: 1000}
	p.PSFCHPeriod, p.ReservePeriods = psfchPeriod, []int{0, 3, 20, 50, 100}
	slots := pool.NewSlots(p.Carrier, slss.Config{}, tdd.Config{}, pool.Config{Bitmap: append([]bool{true}, bitmap...)})
	c := sensing.Config{Window: 100, MinWindow: [8]int{10, 10, 10, 10}, Percentage: [8]int{20, 20, 20, 20}, MinSlots: [2]int{8, 12}, Contiguous: [2]int{31, 31}}
	b.Sender = New(Surroundings{
		Pool: p, Slots: slots, Sensor: sensor.New(c, p, slots), Random: rand.New(rand.NewPCG(seed, 0)),
		Feedback: feedback.NewMapper(p, slots, feedback.Config{Period: psfchPeriod, PRBs: nr.PRBRange(0, 40), Pairs: 1, MinGap: 2}),
		Advice:   func(int) (_, _ []sensor.Claim) { return b.preferred, b.nonPreferred },
		OnSelect: func(s harq.Selection) { b.selections = append(b.selections, s) }, OnEnd: func(_ *Process, o harq.Outcome) { b.outcomes = append(b.outcomes, o) },
	}, harq.Link{MCS: 9, Layers: 1, MaxTransmissions: 3, BlindTransmissions: 1}, 2)
	return b
}

// start gives the sender a block of priority 4, and plans one slot.
func (b *bench) start(t *testing.T, block harq.Block) *Process {
	t.Helper()
	if block.Priority, block.Bytes = 4, 10; block.Budget == 0 {
		block.Budget = 100
	}
	p, err := b.Start(block, b.now)
	require.NoError(t, err)
	b.runTo(b.now + 1)
	return p
}

func (b *bench) runTo(end nr.Slot) {
	for ; b.now < end; b.now++ {
		var one sci.Transmission
		if b.Due(&one, b.now) != nil {
			b.Sent()
			b.sent = append(b.sent, sensor.Claim{Resource: at(pool.Index(b.now), one.Subchannel, 1), Period: b.Pool.PeriodMS(one.SCI1.Period)})
		}
	}
}

// flow sends the blocks of flow 1, one in each period.
func (b *bench) flow(t *testing.T, period, blocks int, pinned ...sensing.Resource) {
	t.Helper()
	for range blocks {
		b.start(t, harq.Block{Flow: 1, Period: period, Pinned: pinned})
		b.runTo(b.now + nr.Slot(2*period) - 1)
	}
}

// rival has another UE reserve a resource, by an SCI that has just come into the sensing window.
func (b *bench) rival(r sensing.Resource, priority int) {
	slot := pool.Index(b.now) - 2
	b.Sensor.Hear(sensor.SCI{Claim: sensor.Claim{Resource: sensing.Resource{Slot: slot, Place: r.Place}}, Priority: priority, RSRP: 10,
		Reservation: sci.Reservation{Length: r.Subchannels, Count: 1, Later: [2]sci.Resource{{Offset: int(r.Slot - slot), Subchannel: r.Subchannel}}}})
}

func (b *bench) causes() (all []harq.Cause) {
	for _, s := range b.selections {
		all = append(all, s.Cause)
	}
	return all
}

func (b *bench) used(r sensing.Resource) bool {
	return slices.ContainsFunc(b.sent, func(c sensor.Claim) bool { return c.Resource == r })
}

func TestSelectionIsUniformOverItsWindow(t *testing.T) {
	for budget, slots := range map[int]int{100: 20, 3: 6} { // T2min, or the delay budget if that is shorter
		b, counts, draws := newBench(1, 0), map[sensing.Resource]int{}, 40*5*slots
		for range draws {
			n := pool.Index(b.now)
			r := b.start(t, harq.Block{Budget: budget}).resources[0]
			counts[at(r.Slot-n, r.Subchannel, 1)]++
			b.Abandon()
		}
		require.Len(t, counts, 5*slots)
		for r, count := range counts {
			require.True(t, r.Slot >= 1 && int(r.Slot) <= slots, r)
			require.InDelta(t, 40, count, 25)
		}
	}
}

func TestPartialSensingHasItsLeastSlots(t *testing.T) {
	for period, want := range map[int]int{0: 8, 20: 12} {
		for _, minWindow := range []int{1, 20} {
			b := newBench(1, 0)
			b.Sensor.Mechanism, b.Sensor.MinWindow[3] = sensing.Partial, minWindow
			b.start(t, harq.Block{Flow: 1, Period: period})
			require.Equal(t, 5*want, b.selections[0].Total)
		}
	}
}

func TestGrantLeavesTheGapOfAPoolWithPSFCH(t *testing.T) {
	for seed := range uint64(seeds) {
		b := newBench(seed, 4)
		b.link.BlindTransmissions = 3
		b.start(t, harq.Block{SCI2: sci.Format2{Feedback: seed%2 == 0}})
		b.runTo(1300)
		require.Len(t, b.sent, 3)
		for i, r := range b.sent[1:] {
			psfch := (b.sent[i].Slot + 2 + 3) / 4 * 4
			require.Greater(t, r.Slot, psfch+1)
			require.LessOrEqual(t, r.Slot-b.sent[i].Slot, pool.Index(sci.MaxSlotOffset))
		}
	}
}

func TestCounterRange(t *testing.T) {
	for period, want := range map[int][2]int{1000: {5, 15}, 100: {5, 15}, 99: {10, 30}, 30: {20, 60}, 20: {25, 75}, 3: {25, 75}} {
		b, drawn := newBench(1, 0), make([]int, 2000)
		for i := range drawn {
			drawn[i] = b.drawCounter(period)
		}
		require.Equal(t, want, [2]int{slices.Min(drawn), slices.Max(drawn)}, period)
	}
}

func TestGrantLastsForItsCounter(t *testing.T) {
	for _, keep := range []float64{0, 0.8} {
		b := newBench(1, 0)
		b.link.KeepProbability = keep
		b.flow(t, 100, 1500)
		var lengths []int
		for i, start := 0, 0; i < len(b.sent)-1; i++ {
			if r := b.sent[i]; r.Period == 0 {
				lengths, start = append(lengths, i+1-start), i+1
			} else {
				require.Equal(t, at(r.Slot+200, r.Subchannel, 1), b.sent[i+1].Resource, "what is reserved is used")
			}
		}
		require.Len(t, b.selections, len(lengths)+1)
		require.InEpsilon(t, 10/(1-keep), 1500/float64(len(lengths)), 0.3)
		if keep == 0 {
			require.Equal(t, []int{5, 15}, []int{slices.Min(lengths), slices.Max(lengths)})
		}
	}
}

func TestUnusedGrantIsGivenUp(t *testing.T) {
	for _, c := range []struct{ after, unused, selections int }{{3, 2, 1}, {3, 3, 2}, {0, 9, 1}, {0, 10, 2}} {
		b := newBench(1, 0)
		b.link.ReselectAfter = c.after
		b.flow(t, 100, 1)
		b.runTo(b.now + nr.Slot(200*c.unused))
		b.flow(t, 100, 1)
		require.Len(t, b.selections, c.selections, c)
	}
}

func TestGrantMustMeetTheDelayBudget(t *testing.T) {
	b := newBench(1, 0)
	b.link.BlindTransmissions = 2
	b.flow(t, 50, 1, at(5, 0, 1), at(30, 0, 1))
	b.start(t, harq.Block{Flow: 1, Period: 50, Budget: 10})
	b.runTo(1200)
	require.Equal(t, []harq.Cause{harq.NewBlock}, b.causes())
	require.LessOrEqual(t, b.sent[3].Slot, pool.Index(1120))
}

func TestPeriodShorterThanTheWindow(t *testing.T) {
	for seed := range uint64(seeds) {
		b := newBench(seed, 0)
		b.link.BlindTransmissions = 3
		b.flow(t, 3, 24)
		b.runTo(b.now + 20)
		require.Equal(t, []harq.Cause{harq.NewBlock}, b.causes())
		require.Len(t, b.sent, 3*24)
	}
}

func TestOwnLaterPeriodsAreKeptFree(t *testing.T) {
	b := newBench(1, 0)
	b.flow(t, 20, 1, at(5, 0, 1))
	last := pool.Index(1045 + 40*(b.flows[1].counter-1))
	for slot, want := range map[pool.Index]bool{1045: true, 1046: false, 1085: true, last: true, last + 40: false} {
		require.Equal(t, want, b.Sends(slot), slot)
	}
}

func TestReevaluation(t *testing.T) {
	tried := 0
	for seed := range uint64(seeds) {
		for _, c := range []struct {
			mechanism sensing.Mechanism
			before    pool.Index // how long before the first resource the rival is known
			which     int
			moves     bool
		}{{sensing.Full, 5, 0, true}, {sensing.Full, 5, 1, true}, {sensing.Full, 4, 0, false}, {sensing.Random, 5, 0, false}} {
			b := newBench(seed, 0)
			b.link.BlindTransmissions, b.Sensor.Mechanism = 2, c.mechanism
			p := b.start(t, harq.Block{Flow: 1, Period: 50})
			head, taken := p.resources[0].Slot, p.resources[c.which].Resource
			if head < 1006 {
				continue
			}
			b.runTo(nr.Slot(head - c.before))
			b.rival(taken, 8)
			b.runTo(1100)
			b.flow(t, 50, 1)
			require.Equal(t, c.moves, slices.Contains(b.causes(), harq.Reevaluation), c)
			require.Equal(t, !c.moves, b.used(taken), c)
			require.Len(t, b.sent, 4)
			for i, r := range b.sent[:2] {
				require.Equal(t, at(r.Slot+100, r.Subchannel, 1), b.sent[2+i].Resource, "the next period follows")
			}
			tried++
		}
	}
	require.Greater(t, tried, seeds)
}

func TestReevaluationLooksAsFarAsT2min(t *testing.T) {
	for seed, tried := uint64(0), 0; tried < 3; seed++ {
		b := newBench(seed, 0)
		if b.start(t, harq.Block{}).resources[0].Slot == 1020 {
			b.runTo(1010)
			b.rival(at(1020, 0, 5), 8)
			b.runTo(1100)
			require.Greater(t, b.sent[0].Slot, pool.Index(1020))
			require.LessOrEqual(t, b.sent[0].Slot, pool.Index(1015+20))
			tried++
		}
	}
}

func TestReservedResourceYieldsOnlyToPreemption(t *testing.T) {
	// The first lies less than T3 after the block comes, and the third less than T3 after the second.
	grant := []sensing.Resource{at(1103, 0, 1), at(1115, 1, 1), at(1117, 2, 1)}
	for _, taken := range grant {
		for _, c := range []struct {
			enable, priority int
			want             []harq.Cause
		}{{0, 1, nil}, {sensing.AnyPriority, 4, nil}, {sensing.AnyPriority, 3, []harq.Cause{harq.Preemption}}, {3, 3, nil}} {
			b := newBench(1, 0)
			b.link.BlindTransmissions, b.Sensor.Preemption = 3, c.enable
			b.flow(t, 50, 1, grant...)
			b.rival(taken, c.priority)
			b.flow(t, 50, 1)
			require.Equal(t, c.want, b.causes(), taken)
			require.Equal(t, c.want == nil, b.used(taken))
			require.Len(t, b.sent, 6)
		}
	}
}

func TestConflictMovesTheNextPeriod(t *testing.T) {
	for seed := range uint64(seeds) {
		for _, begun := range []bool{false, true} {
			b := newBench(seed, 0)
			b.flow(t, 20, 1, at(1015, 2, 1))
			if begun {
				b.start(t, harq.Block{Flow: 1, Period: 20})
			}
			b.Avoid(at(1055, 3, 2), b.now-1)
			require.Empty(t, b.causes(), "that is not its resource")
			b.Avoid(at(1055, 0, 5), b.now-1)
			if !begun {
				b.start(t, harq.Block{Flow: 1, Period: 20})
			}
			b.runTo(1080)
			b.flow(t, 20, 1)
			b.runTo(1130)
			require.Equal(t, []harq.Cause{harq.Conflict}, b.causes())
			require.NotEqual(t, pool.Index(1055), b.sent[1].Slot)
			require.Equal(t, at(b.sent[1].Slot+40, b.sent[1].Subchannel, 1), b.sent[2].Resource)
		}
	}
}

func TestMovedRetransmissionWaitsForFeedback(t *testing.T) {
	for seed := range uint64(seeds) {
		b := newBench(seed, 4)
		b.link.MaxTransmissions = 2
		grant := slices.Clone(b.start(t, harq.Block{SCI2: sci.Format2{Feedback: true}}).resources)
		b.runTo(nr.Slot(grant[0].Slot) + 2)
		b.Avoid(grant[1].Resource, b.now-1)
		b.runTo(1200)
		require.False(t, b.used(grant[1].Resource))
		require.Greater(t, b.sent[1].Slot, (grant[0].Slot+2+3)/4*4+1)
	}
}

func TestAdviceIsFollowed(t *testing.T) {
	for seed := range uint64(seeds) {
		b := newBench(seed, 0)
		b.link.BlindTransmissions, b.preferred = 2, []sensor.Claim{{Resource: at(1007, 3, 1)}, {Resource: at(1012, 1, 1)}}
		b.rival(at(1012, 1, 1), 1)
		b.start(t, harq.Block{})
		b.runTo(1100)
		require.True(t, b.used(at(1007, 3, 1)))
		require.False(t, b.used(at(1012, 1, 1)), "the UE's own sensing excludes it")
		require.Equal(t, []int{2, 1}, []int{b.selections[0].Count, b.selections[0].Preferred})
	}
	for mechanism, left := range map[sensing.Mechanism]int{sensing.Full: 95, sensing.Random: 100} {
		b := newBench(1, 0)
		b.Sensor.Mechanism, b.nonPreferred = mechanism, []sensor.Claim{{Resource: at(1007, 0, 5)}}
		b.start(t, harq.Block{})
		require.Equal(t, left, b.selections[0].Left)
	}
}

func TestConsecutiveSlots(t *testing.T) {
	for seed := range uint64(seeds) {
		b := newBench(seed, 4)
		b.link.Slots, b.link.BlindTransmissions = 3, 3
		b.start(t, harq.Block{})
		b.runTo(1200)
		first := b.sent[0]
		require.Equal(t, []sensor.Claim{first, {Resource: at(first.Slot+1, first.Subchannel, 1)}, {Resource: at(first.Slot+2, first.Subchannel, 1)}}, b.sent)
	}
	b := newBench(1, 0, false)
	b.link.Slots, b.link.BlindTransmissions = 2, 2
	b.start(t, harq.Block{})
	b.runTo(1200)
	require.Len(t, b.sent, 2, "a pool without neighbouring slots gets single ones")
}

func TestEveryBlockEndsAndKeepsToItsBudget(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		draw := func(name string, values ...int) int { return rapid.SampledFrom(values).Draw(t, name) }
		b := newBench(rapid.Uint64().Draw(t, "seed"), draw("psfch", 0, 1, 4), rapid.SliceOfN(rapid.Bool(), 9, 9).Draw(t, "bitmap")...)
		b.Sensor.Mechanism, b.Sensor.Preemption = sensing.Mechanism(draw("mechanism", 0, 1, 2)), draw("preemption", 0, sensing.AnyPriority)
		b.link.Slots, b.link.Lead, b.link.BlindTransmissions = draw("slots", 1, 3), draw("lead", 0, 7), draw("blind", 1, 4)
		periods, budget, started := []int{7, draw("period", 3, 20), draw("period", 3, 20)}, draw("budget", 2, 30), 0
		for random := rand.New(rand.NewPCG(1, 1)); b.now < 1400; b.now++ {
			for flow, period := range periods {
				if int(b.now)%(2*period) == 0 && b.now < 1250 && b.FreeCount() > 0 {
					_, err := b.Start(harq.Block{SCI2: sci.Format2{Feedback: flow == 1 && b.Pool.PSFCHPeriod > 0}, Priority: 4, Bytes: 10, Budget: budget, Flow: flow, Period: period}, b.now)
					require.NoError(t, err)
					started++
				}
			}
			var one sci.Transmission
			i, _ := b.Slots.Index(b.now)
			if p := b.Due(&one, b.now); p != nil {
				b.Sent()
				require.LessOrEqual(t, b.now, p.expiry)
				require.NoError(t, b.Pool.Check(&one))
			} else {
				b.Sensor.Hear(sensor.SCI{Claim: sensor.Claim{Resource: at(i, random.IntN(4), 2), Period: 3}, Priority: 1, RSRP: 10})
			}
			b.Avoid(at(i+pool.Index(random.IntN(20)), 0, 2), b.now)
			taken := map[pool.Index]bool{}
			for j := range b.processes {
				for k, p := 0, &b.processes[j]; p.busy && k < len(p.resources); k++ {
					require.False(t, taken[p.resources[k].Slot], "two blocks in one slot")
					taken[p.resources[k].Slot] = true
				}
			}
		}
		require.Len(t, b.outcomes, started)
	})
}

func TestLateReportIsNotForTheNextBlock(t *testing.T) {
	b := newBench(1, 4)
	b.link.Slots = 2
	p := b.start(t, harq.Block{SCI2: sci.Format2{Feedback: true, DestID: 1}})
	for len(b.sent) < 2 {
		b.runTo(b.now + 1)
	}
	ndi := p.SCI2.NDI
	b.Report(0, ndi, feedback.ACK, b.now)
	b.next = 0 // as when all the others are busy
	require.Equal(t, ndi, b.start(t, harq.Block{SCI2: sci.Format2{Feedback: true, DestID: 2}}).SCI2.NDI)
	b.Report(0, ndi, feedback.ACK, b.now)
	require.Equal(t, []harq.Outcome{harq.Acknowledged}, b.outcomes)
}
