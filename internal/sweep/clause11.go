package sweep

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/sim"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/ue"
)

// clause11 lists the single-carrier tests of TS 38.101-4 clause 11.
func clause11() []Test {
	// Table 11.1.1.2-1. With a period of 4, its 50 PSFCH PRBs do not divide evenly, so 40 are used.
	pool := func(sets ...string) []string {
		return append([]string{"sl-TimeResource=" + strings.Repeat("1", 160), "sl-NumMuxCS-Pair=1", "sl-PSFCH-CandidateResourceType=allocSubCH"}, sets...)
	}
	reference := func(mcs, patterns, beta string, sets ...string) []string {
		return pool(append([]string{"sl-PSFCH-Period=4", "sl-MinTimeGapPSFCH=3", "mcs=" + mcs, "sl-PSSCH-DMRS-TimePatternList=" + patterns, "betaOffsetIndicator=" + beta}, sets...)...)
	}
	// The indicators 0, 1 and 2 give β = 2.5, 3.5 and 5 with the default sl-BetaOffsets2ndSCI.
	r11, r12, r13, r14 := reference("4", "[3,4]", "1"), reference("11", "[2,3]", "2"), reference("17", "[2]", "2"), reference("4", "[2,3]", "1")
	r16 := reference("11", "[2]", "0", "band=n46", "frequency=5179.98MHz", "sl-TransmissionStructureForPSCCHandPSSCH=interlaceRB", "sl-NumReferencePRBs-OfInterlace=11",
		"sl-TransmissionStructureForPSFCH=commonInterlace", "channelAccess=false")
	everySlot, wide := []string{"sl-PSFCH-Period=1", "sl-MinTimeGapPSFCH=2"}, "bandwidth=40MHz"
	const clean = 60 // dB, for the tests without noise
	return []Test{
		{"11.1.2.1.1-1", "PSSCH, QPSK 0.30 in TDLA30-2700", Range(-2.6, 3.4, 1), 1000, Limit{3.4, 0.1}, r11, 100, blockErrors("TDLA30-2700", 2, ue.EventPSSCH)},
		{"11.1.2.1.1-2", "PSSCH, 16QAM 0.37 in TDLA30-1400", Range(2.8, 8.8, 1), 1000, Limit{8.8, 0.1}, r12, 100, blockErrors("TDLA30-1400", 2, ue.EventPSSCH)},
		{"11.1.2.1.1-3", "PSSCH, 64QAM 0.43 in TDLA30-180", Range(8.8, 14.8, 1.5), 1000, Limit{14.8, 0.1}, r13, 100, blockErrors("TDLA30-180", 1, ue.EventPSSCH)},
		{"11.1.2.1.2", "interlaced PSSCH in bursts, 16QAM 0.37 in TDLA30-195", Range(3.3, 9.3, 1), 1000, Limit{9.3, 0.1}, r16, 100, burstErrors},
		{"11.1.3", "PSCCH missed in TDLA30-1400", Range(-2.8, 4.7, 1.5), 2000, Limit{4.7, 0.01}, r11, 100, blockErrors("TDLA30-1400", 2, ue.EventPSCCH)},
		{"11.1.4", "PSBCH missed in TDLA30-180, once synchronised", Range(-7.4, 0.1, 1.5), 2000, Limit{0.1, 0.01}, pool("sl-SSID=0"), 100, broadcastErrors},
		{"11.1.5.1.1.1", "PSFCH NACK missed in TDLA30-180", Range(1.5, 9.5, 2), 5000, Limit{9.5, 0.01}, pool(everySlot...), 250, nackErrors(feedback.NACK)},
		{"11.1.5.1.1.2", "PSFCH silence taken for a NACK", []nr.DB{9.5}, 20000, Limit{9.5, 0.01}, pool(everySlot...), 500, nackErrors(feedback.None)},
		{"11.1.6", "PSSCH beside one that has an SNR of 30.35 dB", Range(-6.2, 4.8, 1), 400, Limit{4.8, 0.1}, r14, 100, imbalanceErrors},
		{"11.1.7", "PSSCH after RV 0 and 2, from 64 senders", Range(3.9, 10.9, 1), 640, Limit{10.9, 0.05}, reference("27", "[2]", "0", everySlot...), 64, softBufferErrors},
		{"11.1.8", "feedback missing for ten PSSCHs in a slot", []nr.DB{clean}, 2000, Limit{clean, 0.01}, append(reference("4", "[2,3]", "1", everySlot...), wide), 500, controlCapacityErrors},
		{"11.1.9", "a wrong report from 64 members' PSFCHs", []nr.DB{clean}, 1000, Limit{clean, 0.01}, pool(append(everySlot, wide)...), 250, feedbackCapacityErrors},
	}
}

// offsetLink has the tests' offsets: CP/2 − 12·64·Tc late, and 600 Hz high.
func offsetLink(channel string) sim.Link {
	fading, err := dsp.ParseFading(channel)
	if err != nil {
		panic(err) // the names are those above
	}
	return sim.Link{Delay: 781 * time.Nanosecond, Shift: 600, Fading: fading}
}

// tally counts the transmissions that are received as they were sent, each once.
type tally struct {
	kind    ue.EventType
	waiting map[[3]int]*sched.Plan // by DFN, slot and sub-channel
	right   int
}

func newTally(kind ue.EventType) *tally {
	return &tally{kind: kind, waiting: map[[3]int]*sched.Plan{}}
}

func (t *tally) expect(n nr.Numerology, p *sched.Plan) *sched.Plan {
	dfn, slot := n.Split(p.Slot)
	t.waiting[[3]int{dfn, slot, p.PSSCH.Subchannel}] = p
	return p
}

func (t *tally) see(e ue.Event) {
	key := [3]int{e.DFN, e.Slot, e.PSCCH.Subchannel}
	if p := t.waiting[key]; p != nil && e.Type == t.kind && e.PSCCH.Format1A == p.PSSCH.SCI1 && (e.Type == ue.EventPSCCH || bytes.Equal(e.PSSCH.Data, p.PSSCH.Data)) {
		delete(t.waiting, key)
		t.right++
	}
}

// dmrs is the first of the tests' pair of patterns in a slot with PSFCH, and else the second.
func (l *lab) dmrs(slot nr.Slot) int {
	patterns := l.config.Data.DMRSPatterns
	if l.rules.Feedback.HasPSFCH(slot) {
		return patterns[0]
	}
	return patterns[len(patterns)-1]
}

func blockErrors(channel string, length int, kind ue.EventType) func(batch) (int, error) {
	return func(b batch) (int, error) {
		t := newTally(kind)
		l := newLab(b, configs.RoleSyncRef, length*b.config.Pool.SubchannelSize, t.see)
		err := l.eachSlot(b.trials, func(i int, slot nr.Slot) {
			l.send(0, offsetLink(channel), t.expect(b.config.Carrier.Numerology, l.pssch(slot, 0, length, l.dmrs(slot), i)))
		})
		return b.trials - t.right, err
	}
}

// burstErrors sends bursts as TS 38.101-4 B.5.2 has them: 2, 4 or 8 slots long, a quarter of them
// muted, and with gaps of 16 µs within.
func burstErrors(b batch) (int, error) {
	const shift = 650
	t, link, left, muted, sent := newTally(ue.EventPSSCH), offsetLink("TDLA30-195"), 0, false, 0
	l := newLab(b, configs.RoleSyncRef, b.config.Data.Allocation(b.config.Data.Cell(0)).Len(), t.see)
	link.Shift = shift
	for slot := nr.Slot(1); sent < b.trials && l.err == nil; slot++ {
		first := left == 0
		if first {
			left, muted = 2<<b.rng.IntN(3), b.rng.IntN(4) == 0
		}
		if _, inPool := l.rules.Slots.Index(slot); inPool && !muted {
			p := l.pssch(slot, 0, 1, 2, sent)
			if sent++; !first {
				p.CPE = 1
			}
			l.send(0, link, t.expect(b.config.Carrier.Numerology, p))
		}
		if left--; sent == b.trials {
			slot++
		}
		l.hear(slot)
	}
	return b.trials - t.right, l.err
}

func imbalanceErrors(b batch) (int, error) {
	const strong = 30.35
	t := newTally(ue.EventPSSCH)
	l := newLab(b, configs.RoleSyncRef, b.config.Pool.SubchannelSize, t.see)
	err := l.eachSlot(b.trials, func(i int, slot nr.Slot) {
		l.send(0, sim.Link{Loss: b.snr - strong}, l.pssch(slot, 0, 1, l.dmrs(slot), i))
		l.send(1, sim.Link{}, t.expect(b.config.Carrier.Numerology, l.pssch(slot, 3, 1, l.dmrs(slot), i)))
	})
	return b.trials - t.right, err
}

// softBufferErrors has every sender's first transmission out before any retransmission.
func softBufferErrors(b batch) (int, error) {
	const turn = 31 // senders that share a sub-channel
	t, first := newTally(ue.EventPSSCH), map[int]*sched.Plan{}
	l := newLab(b, configs.RoleSyncRef, b.config.Pool.SubchannelSize, t.see)
	err := l.eachSlot(2*turn, func(i int, slot nr.Slot) {
		for sender := i % turn; sender < b.trials; sender += turn {
			p := l.pssch(slot, sender/turn, 1, 2, 0)
			if p.PSSCH.SCI2.SourceID = sender; i < turn {
				first[sender] = p
			} else {
				p.PSSCH.Data, p.PSSCH.SCI2.RV = first[sender].PSSCH.Data, 2
				t.expect(b.config.Carrier.Numerology, p)
			}
			l.send(sender/turn, sim.Link{}, p)
		}
	})
	return b.trials - t.right, err
}

// controlCapacityErrors counts the senders whose ACK does not go out on PRB 10·i.
func controlCapacityErrors(b batch) (int, error) {
	senders, answered := b.config.Pool.Subchannels, 0
	l := newLab(b, configs.RoleSyncRef, b.config.Pool.SubchannelSize, func(e ue.Event) {
		if f := e.PSFCH; e.Type == ue.EventPSFCH && f.Value == feedback.ACK && f.PRBs.Has(nr.PRB(10*f.Answers.Subchannel)) {
			answered++
		}
	})
	err := l.eachSlot((b.trials+senders-1)/senders, func(i int, slot nr.Slot) {
		for j := range min(senders, b.trials-i*senders) {
			p := l.pssch(slot, j, 1, 2, 16*i+j)
			s := &p.PSSCH.SCI2
			s.SourceID, s.DestID, s.Cast, s.Feedback = 0, b.config.Link.ID.AsDestination(), nr.Unicast, true
			l.send(j, sim.Link{}, p)
		}
	})
	return b.trials - answered, err
}

func broadcastErrors(b batch) (int, error) {
	const lockingGain = 30 // dB, for the one block that the UE synchronises to
	c, right, want := b.config, -1, nr.MIB(0)
	l := newLab(b, configs.RoleUE, nr.SSBPRBs, func(e ue.Event) {
		if e.Type == ue.EventSSB && e.SSB.MIB == want && e.SSB.ID == c.Sync.ID {
			right++
		}
	})
	link := sim.Link{Loss: b.snr - lockingGain}
	for i := range b.trials + 1 {
		slot := c.Sync.Slot(i%c.Sync.Count) + nr.Slot(i/c.Sync.Count*slss.Period(c.Carrier.Numerology))
		p := &sched.Plan{Slot: slot, SendSSB: true, SSB: l.rules.SSB(slot)}
		l.send(0, link, p)
		// Only noise lies between the blocks, so the radio skips it.
		if idle := c.Carrier.Start(slot-1, 0).Duration() - l.radio.Now(); i > 0 && idle > 0 {
			l.radio.Skip(radio.Tick(idle.Seconds() * float64(c.Carrier.SampleRate())))
		}
		want, link = p.SSB.MIB, sim.Link{Fading: offsetLink("TDLA30-180").Fading}
		l.hear(slot + 2)
	}
	return b.trials - right, l.err
}

// feedbackTrials has the UE expect feedback for a PSSCH in each slot, while a generator sends what
// answer gives for each member. It counts the reports that differ from what was sent.
func feedbackTrials(b batch, e sched.Entry, link sim.Link, answer func() []feedback.Value) (int, error) {
	c := *b.config
	e.Every, e.Priority = 1, 1
	c.Script, b.config = sched.Script{Expect: []sched.Entry{e}}, &c
	want, right := map[[2]int]feedback.Value{}, 0
	l := newLab(b, configs.RoleSyncRef, 1, func(got ue.Event) {
		if v, sent := want[[2]int{got.DFN, got.Slot}]; sent && got.Type == ue.EventHARQ && got.HARQ.Value == v {
			right++
		}
	})
	gap := c.Feedback.MinGap + 1
	err := l.eachSlot(b.trials+gap, func(i int, slot nr.Slot) {
		if i < gap {
			return
		}
		k, _ := l.rules.Slots.Index(slot)
		asked := feedback.PSSCH{Allocation: feedback.Allocation{Slot: l.rules.Slots.Slot(k - pool.Index(c.Feedback.MinGap)), Place: e.Place}, Cast: e.Cast}
		p, values := &sched.Plan{Slot: slot, PSFCHPower: c.Power.Class}, answer()
		for member, v := range values {
			if r, err := l.rules.Feedback.Resource(asked, member, false); err == nil && v != feedback.None {
				p.PSFCHs = append(p.PSFCHs, sched.PSFCH{Resource: r, PSSCH: asked, Value: v})
			}
		}
		dfn, index := c.Carrier.Split(slot)
		want[[2]int{dfn, index}] = feedback.Report(e.Cast, values)
		l.send(0, link, p)
	})
	return b.trials - right, err
}

// nackErrors uses the NACK-only cast type, since the tests know only NACK and silence.
func nackErrors(sent feedback.Value) func(batch) (int, error) {
	return func(b batch) (int, error) {
		e := sched.Entry{Place: b.config.Data.Cell(0), Cast: nr.GroupcastNACK, Members: []int{0}}
		return feedbackTrials(b, e, offsetLink("TDLA30-180"), func() []feedback.Value { return []feedback.Value{sent} })
	}
}

// feedbackCapacityErrors has all members ACK in half the slots, and one NACK or stay silent in the rest.
func feedbackCapacityErrors(b batch) (int, error) {
	e := sched.Entry{Place: b.config.Data.Whole(), Cast: nr.Groupcast}
	for member := range sched.MaxMembers {
		e.Members = append(e.Members, member)
	}
	return feedbackTrials(b, e, sim.Link{}, func() []feedback.Value {
		values := slices.Repeat([]feedback.Value{feedback.ACK}, len(e.Members))
		values[b.rng.IntN(len(values))] = []feedback.Value{feedback.ACK, feedback.ACK, feedback.NACK, feedback.None}[b.rng.IntN(4)]
		return values
	})
}
