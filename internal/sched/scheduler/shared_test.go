package scheduler_test

import (
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/sched/scheduler"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/access"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/pool"
)

const sharedInterlaces = " sl-TransmissionStructureForPSCCHandPSSCH=interlaceRB "

// contender drives a scheduler in shared spectrum as a UE does, on energy that the test makes up.
type contender struct {
	*scheduler.Scheduler
	config   *configs.Config
	plan     scheduler.Plan
	attempts []sched.Attempt // of the last slot
	heard    nr.Tc
	busy     func(rbSet int, at nr.Tc) bool
}

func newContender(t *testing.T, sets string) *contender {
	t.Helper()
	c, err := configs.Load("n46-20mhz", strings.Fields(sets)...)
	require.NoError(t, err)
	return &contender{Scheduler: scheduler.New(c.Config, true, 1), config: c, plan: scheduler.NewPlan(), busy: func(int, nr.Tc) bool { return false }}
}

func (u *contender) run(slot nr.Slot) *scheduler.Plan {
	const microsecond = nr.TcPerSecond / 1000000
	p := &u.plan
	group := scheduler.Group{{Scheduler: u.Scheduler, Plan: p}}
	u.attempts = u.attempts[:0]
	for step := range 2 {
		if step == 0 {
			group.Plan(slot)
		} else {
			group.PlanFeedback()
		}
		for start, again := u.Contends(p); again; start, _ = u.Contends(p) {
			for ; u.heard < start; u.heard = min(u.heard+microsecond, start) {
				for k := range u.config.Shared.RBSets {
					u.Energy(k, u.heard, min(u.heard+microsecond, start), u.busy(k, u.heard))
				}
			}
			u.attempts = append(u.attempts, u.Access(p))
			again = u.attempts[len(u.attempts)-1].Again
		}
		u.Done(p)
	}
	return p
}

func (u *contender) jam(from, to nr.Slot) {
	u.busy = func(_ int, at nr.Tc) bool {
		return at >= u.config.Carrier.Start(from, -1) && at < u.config.Carrier.Start(to, -1)
	}
}

func (u *contender) offer(t *testing.T, p sched.Packet, now nr.Slot) {
	t.Helper()
	b, err := u.config.Block(&p, 0)
	require.NoError(t, err)
	if u.CanSend() {
		require.NoError(t, u.Send(&p, b, now))
	}
}

// incoming is a unicast from UE 2 to UE 1.
func (u *contender) incoming(slot nr.Slot, at sci.Place) *sci.Transmission {
	return &sci.Transmission{
		Slot: slot, Subchannel: at.Subchannel, RBSet: at.RBSet, SCI1: u.config.Link.SCI(&u.config.Data, sci.Format2A, at, false),
		SCI2: sci.Format2{Cast: nr.Unicast, SourceID: 2, DestID: 1, Feedback: true},
	}
}

// rowsUsed sends blind broadcasts, and returns the CP extensions that each situation has had.
func rowsUsed(t *testing.T, sets string, othersReserve bool) map[string][]nr.CPE {
	t.Helper()
	const prefix = " sl-CPE-StartingPositionsPSCCH-PSSCH-"
	u := newContender(t, "sl-PSFCH-Period=0 capc=3 "+sets+strings.ReplaceAll(" @InitiateCOT-List=[1,2] @InitiateCOT-Default=3 @WithinCOT-List=[0,2] @WithinCOT-Default=1", "@", prefix))
	rows, announced, last := map[string][]nr.CPE{}, map[nr.Slot]bool{}, nr.Slot(-9)
	for slot := nr.Slot(5); slot < 900; slot++ {
		if slot%11 == 0 {
			u.offer(t, sched.Packet{Cast: nr.Broadcast, Priority: 3}, slot)
		}
		p := u.run(slot)
		if othersReserve && u.Slots.Kind(slot) == pool.InPool {
			other := u.incoming(slot, sci.Place{Subchannels: 1})
			u.config.Data.Reserve(&other.SCI1, sci.Reservation{Length: 1, Count: 1, Later: [2]sci.Resource{{Offset: 4}}})
			u.Sense(scheduler.Heard{Transmission: other, PSCCHRSRP: -140})
		}
		if !p.SendPSSCH {
			continue
		}
		situation := "starts"
		if u.attempts[0].Within == access.Own {
			situation = "within"
		}
		if situation == "within" && last == slot-1 {
			situation = "follows"
		} else if announced[slot] {
			situation += ", reserved"
		}
		rows[situation] = append(rows[situation], p.CPE)
		last, announced[u.Describe(&p.PSSCH).Reserved.Slot] = slot, true
	}
	for situation, all := range rows {
		rows[situation] = slices.Compact(slices.Sorted(slices.Values(all)))
	}
	return rows
}

func TestChoiceOfCPExtension(t *testing.T) {
	want := map[string][]nr.CPE{"starts": {1, 2}, "starts, reserved": {3}, "within": {0, 2}, "within, reserved": {1}, "follows": {1}}
	require.Equal(t, want, rowsUsed(t, "", false))
	defaults := maps.Clone(want)
	defaults["starts"], defaults["within"] = []nr.CPE{3}, []nr.CPE{1}
	require.Equal(t, defaults, rowsUsed(t, "", true), "another UE has reserved something in each slot")
	require.Equal(t, []nr.CPE{3}, rowsUsed(t, "sl-LengthSymbols=13", false)["follows"], "a gap of two symbols")
	require.Equal(t, []nr.CPE{2}, rowsUsed(t, "sl-LengthSymbols=13 subcarrierSpacing=60", false)["follows"])
}

func TestSecondStartingSymbolFollowsAFailure(t *testing.T) {
	// From symbol 7, ten PRBs leave the second stage only the last symbol, which is too little.
	for sets, want := range map[string]bool{"sl-StartingSymbolSecond=4": true, "sl-StartingSymbolSecond=7": false} {
		u := newContender(t, "capc=1 "+sets)
		c := u.config.Carrier
		u.busy = func(_ int, at nr.Tc) bool { return at > c.Start(c.SlotAt(at), 12) }
		moved := false
		for slot := nr.Slot(5); slot < 200; slot++ {
			u.offer(t, sched.Packet{Cast: nr.Broadcast}, slot)
			if p := u.run(slot); p.SendPSSCH && u.attempts[0].Type != access.Continued {
				require.True(t, p.PSSCH.Second && !p.HasPSFCH)
				require.Equal(t, []int{0, u.config.Data.SecondSymbol}, []int{u.attempts[0].Symbol, u.attempts[1].Symbol})
				moved = true
			}
		}
		require.Equal(t, want, moved, sets)
	}
}

func TestPSFCHTakesALaterOccasionOnlyAfterAFailure(t *testing.T) {
	for jammedUntil, want := range map[nr.Slot][]nr.Slot{11: {12}, 13: {14}, 17: {18}, 19: nil} {
		u := newContender(t, "sl-NumPSFCH-Occasions=4")
		u.jam(10, jammedUntil)
		require.NoError(t, u.Answer(u.incoming(10, sci.Place{Subchannels: 1}), true))
		var sent []nr.Slot
		for slot := nr.Slot(11); slot < 24; slot++ {
			for _, f := range u.run(slot).PSFCHs {
				require.EqualValues(t, (slot-10)/2, f.Occasion)
				sent = append(sent, slot)
			}
		}
		require.Equal(t, want, sent)
	}
}

func TestPSFCHGoesOutOnTheRBSetsThatWereWon(t *testing.T) {
	for procedure, want := range map[string]int{"all": 0, "A1": 1, "A2": 1} {
		u := newContender(t, "bandwidth=40MHz sl-TransmissionStructureForPSFCH=commonInterlace multiChannelAccess="+procedure+sharedInterlaces)
		u.busy = func(rbSet int, _ nr.Tc) bool { return rbSet == 0 }
		for k := range 2 {
			require.NoError(t, u.Answer(u.incoming(10, sci.Place{Subchannels: 1, RBSet: k, RBSets: 1}), true))
		}
		p := u.run(12)
		require.Len(t, p.PSFCHs, want)
		if first, _ := p.Common.Span(); want > 0 {
			require.Equal(t, nr.PRB(60), first)
		}
	}
}

func TestSenderListensUntilItHearsEachMember(t *testing.T) {
	for _, c := range []struct {
		heard [][]feedback.Value // by occasion
		want  feedback.Value
	}{
		{[][]feedback.Value{{feedback.ACK, feedback.ACK}}, feedback.ACK},
		{[][]feedback.Value{{feedback.ACK, feedback.None}, {feedback.None, feedback.ACK}}, feedback.ACK},
		{[][]feedback.Value{{feedback.None, feedback.NACK}, {feedback.ACK, feedback.None}}, feedback.NACK},
		{[][]feedback.Value{{feedback.ACK, feedback.None}, {feedback.None, feedback.None}, {feedback.None, feedback.None}}, feedback.NACK},
	} {
		u := newContender(t, "sl-NumPSFCH-Occasions=3 sl-MaxTransNum=1")
		u.offer(t, sched.Packet{Cast: nr.Groupcast, Members: []int{0, 1}}, 5)
		occasions := 0
		for slot := nr.Slot(5); slot < 250; slot++ {
			for _, x := range u.run(slot).Expected {
				occasions++
				require.Equal(t, occasions, x.Occasion)
				report, final := u.Listened(&x, c.heard[occasions-1])
				require.Equal(t, occasions == len(c.heard), final)
				require.True(t, !final || report == c.want)
			}
		}
		require.Len(t, c.heard, occasions)
	}
}

func TestPSFCHPowerOfEachStructure(t *testing.T) {
	const dedicated, common = "sl-PSFCH-Period=1 sl-TransmissionStructureForPSFCH=dedicatedInterlace ", "sl-TransmissionStructureForPSFCH=commonInterlace sl-PSFCH-PowerOffset=3 "
	dB := func(x float64) float64 { return 10 * math.Log10(x) }
	// Interlace 0 has 11 PRBs and interlace 1 has 10. PRBs 1 and 22 leave 9 common ones, and PRB 1 alone 10.
	half := math.Pow(10, -0.3)
	for sets, want := range map[string][]float64{
		"":        {20 - dB(2), 20 - dB(2)},
		dedicated: {20 - dB(21) + dB(11), 20 - dB(21) + dB(10)},
		dedicated + "dl-P0-PSFCH=-80 dlPathloss=80": {dB(2) + dB(11), dB(2) + dB(10)},
		dedicated + "dl-P0-PSFCH=-80 dlPathloss=85": {5 + dB(2) + dB(11)},
		dedicated + "dl-P0-PSFCH=-80 dlPathloss=90": {20},
		common:                                   {20 - dB(2+9*half) + dB(1+9*half), 20 - dB(2+9*half) + dB(1+9*half)},
		common + "dl-P0-PSFCH=-80 dlPathloss=80": {dB(2) + dB(1+9*half), dB(2) + dB(1+9*half)},
		common + "dl-P0-PSFCH=-80 dlPathloss=89": {9 + dB(2) + dB(1+10*half)},
	} {
		u, p := newContender(t, sets), &scheduler.Plan{}
		for i, prb := range []nr.PRB{1, 22} {
			f := sched.PSFCH{Resource: feedback.Resource{PRBs: nr.PRBRange(prb, 1)}, PSSCH: feedback.PSSCH{Priority: 1 + i}, Value: feedback.ACK}
			if strings.HasPrefix(sets, dedicated) {
				f.PRBs = u.config.Carrier.Interlace(i, 0, 51)
			}
			p.PSFCHs = append(p.PSFCHs, f)
		}
		byRules := sched.Plan{PSFCHs: slices.Clone(p.PSFCHs)}
		u.PowerPSFCHs(&byRules)
		scheduler.Group{{Scheduler: u.Scheduler, Plan: p}}.ShareFeedbackPower()
		require.Equal(t, p.Plan, byRules, sets)
		require.Len(t, p.PSFCHs, len(want), sets)
		for i := range want {
			require.InDelta(t, want[i], float64(u.PSFCHPower(&p.Plan, &p.PSFCHs[i])), 1e-6, sets)
		}
	}
}

func TestPowerOfRepeatedBlocks(t *testing.T) {
	const offset = "sl-SSSBPowerOffsetOfAnchorRBSet="
	for sets, want := range map[string][2]float64{ // three blocks in each RB set, and 20 dBm
		"":                {15.23, 0},
		offset + "value1": {15.23, 0},
		offset + "value2": {12.22, 12.22},
		offset + "9":      {11, 13.17}, // (100 − 3 × 12.59) / 3 mW
		offset + "value2 dl-P0-PSBCH=-80 dlPathloss=75": {8.42, 8.42},
	} {
		b := newContender(t, "bandwidth=40MHz sl-NumOfSSSBRepetition=3 ssbNonAnchorStartPRBs=60 "+sets).SSB(3)
		require.InDelta(t, want[0], float64(b.Power), 0.01, sets)
		require.InDelta(t, want[1], float64(b.NonAnchorPower), 0.01, sets)
		require.Equal(t, want[1] != 0, b.NonAnchor)
	}
}

func TestAdditionalSSBOccasions(t *testing.T) {
	for jammedUntil, want := range map[nr.Slot][]nr.Slot{1: {3, 83}, 4: {8, 83}, 9: {13, 83}, 14: {83}} {
		u := newContender(t, "sl-NumOfAdditionalSSSBOccasion=2 sl-GapOfAdditionalSSSB-Occasion=4")
		u.jam(1, jammedUntil)
		var sent, outside []nr.Slot
		for slot := nr.Slot(1); slot < 100; slot++ {
			if p := u.run(slot); p.SendSSB {
				require.Equal(t, slot, u.config.Carrier.Join(p.SSB.MIB.DFN(), p.SSB.MIB.SlotIndex()))
				sent = append(sent, slot)
			}
			if u.Slots.Kind(slot) == pool.SSB {
				outside = append(outside, slot)
			}
		}
		require.Equal(t, want, sent)
		require.Equal(t, []nr.Slot{3, 8, 13, 83, 88, 93}, outside)
	}
}

func TestOfferInTheSCI(t *testing.T) {
	// Class 2 lasts 4 ms: eight slots, of which the first is the PSSCH's own.
	for sets, remaining := range map[string]int{"": 7, "channelAccess=false": 0} {
		u := newContender(t, "cotSharing=true "+sets+sharedInterlaces)
		u.offer(t, sched.Packet{Cast: nr.Broadcast, Destination: 9, Priority: 4}, 5)
		slot := nr.Slot(5)
		for ; !u.run(slot).SendPSSCH; slot++ {
			require.Less(t, slot, nr.Slot(250))
		}
		require.Equal(t, sci.Offer{CAPC: 2, Cast: nr.Broadcast, DestID: 9, Remaining: remaining}, u.plan.PSSCH.SCI2.Offer)
	}
}

func TestGapCountsOnlyAfterTheInitiator(t *testing.T) {
	// UE 2 offers its occupancy in slot 9. In slot 12 a PSSCH ends 16 µs before this UE's PSFCH.
	for source, want := range map[int]access.Type{2: access.Type2B, 3: access.Type2A} {
		u := newContender(t, "cotSharing=true sl-CPE-StartingPositionPSFCH=1"+sharedInterlaces)
		first, second := u.incoming(9, sci.Place{Subchannels: 1, RBSets: 1}), u.incoming(12, sci.Place{Subchannels: 1, RBSets: 1})
		first.SCI2.Offer, second.SCI2.SourceID = u.config.Offer(first, 6), source
		for _, heard := range []*sci.Transmission{first, second} {
			u.Sense(scheduler.Heard{Transmission: heard, HasSCI2: true})
		}
		require.NoError(t, u.Answer(first, true))
		u.run(12)
		require.Equal(t, []any{want, access.Borrowed}, []any{u.attempts[0].Type, u.attempts[0].Within})
	}
}

func TestBorrowerUsesTheSharingThreshold(t *testing.T) {
	require.InDelta(t, -69, float64(newContender(t, "ue-ToUE-COT-SharingED-Threshold=-80").config.Threshold()), 0.02)
	require.InDelta(t, -80, float64(newContender(t, "ue-ToUE-COT-SharingED-Threshold=-80"+sharedInterlaces).config.Threshold()), 0)
}

func TestNewTimingDoesNotAllocateInSharedSpectrum(t *testing.T) {
	require.Zero(t, testing.AllocsPerRun(3, newContender(t, "").Forget))
}
