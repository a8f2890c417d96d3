package lbt

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/access"
	"github.com/slphy/slphy/sched/feedback"
)

// At 30 kHz a slot is 500 µs.
var khz30 = nr.Numerology{Mu: 1}

func us(n int) nr.Tc { return nr.Tc(n) * nr.TcPerSecond / 1e6 }

// top makes every draw the largest that it can be, so that N_init is CW_p.
type top struct{}

func (top) Uint64() uint64 { return 1<<64 - 1 }

func newUE(t *testing.T, c access.Config) *UE {
	t.Helper()
	c.Numerology, c.RBSets = khz30, max(c.RBSets, 1)
	u, err := New(c, rand.New(top{}))
	require.NoError(t, err)
	return u
}

// noise is a busy time in µs on an RB set.
type noise struct{ rbSet, from, to int }

// listen senses every RB set up to a time.
func listen(u *UE, until nr.Tc, busy ...noise) {
	for i := range u.channels {
		for _, n := range busy {
			if n.rbSet == i {
				u.Sense(i, 0, us(n.from), false)
				u.Sense(i, us(n.from), min(us(n.to), until), true)
			}
		}
		u.Sense(i, 0, until, false)
	}
}

// burst is on RB set 0, ready at time 0. Its times are in µs.
func burst(kind Kind, p access.Class, start, end int) Request {
	return Request{Kind: kind, Class: p, RBSets: 1, Start: us(start), End: us(end)}
}

// inSlot is a PSSCH that fills a slot up to the guard symbol.
func inSlot(p access.Class, slot int) Request { return burst(PSSCH, p, 500*slot, 500*slot+464) }

// send listens up to a burst, tries it and sends it if it may.
func send(u *UE, r Request, busy ...noise) access.Result {
	listen(u, r.Start, busy...)
	res := u.Try(r)
	u.Sent(r, res)
	return res
}

func TestType1TakesADeferAndNSlots(t *testing.T) {
	for name, c := range map[string]struct {
		kind  Kind
		class access.Class
		busy  []noise
		takes int
	}{
		"class 1: 34 + 3·9":                       {PSSCH, 1, nil, 61},
		"class 2: 34 + 7·9":                       {PSSCH, 2, nil, 97},
		"class 3: 43 + 15·9":                      {PSSCH, 3, nil, 178},
		"class 4: 79 + 15·9":                      {PSSCH, 4, nil, 214},
		"a PSFCH has class 1":                     {PSFCH, 4, nil, 61},
		"busy at first":                           {PSSCH, 1, []noise{{0, 0, 90}}, 151},
		"the rest of T_f is not sensed":           {PSSCH, 1, []noise{{0, 9, 16}}, 61},
		"over 4 µs idle in a slot will do":        {PSSCH, 1, []noise{{0, 36, 40}}, 61},
		"a busy slot counts, and costs a defer":   {PSSCH, 1, []noise{{0, 35, 41}}, 95},
		"a busy slot in the defer starts it anew": {PSSCH, 1, []noise{{0, 16, 25}}, 86},
		"a busy last slot needs a defer too":      {PSSCH, 1, []noise{{0, 52, 61}}, 95},
	} {
		res := send(newUE(t, access.Config{}), burst(c.kind, c.class, c.takes-1, 1000), c.busy...)
		require.ErrorIs(t, res.Err, errCountdown, name)
		require.Equal(t, []access.RBSets{0, 1}, []access.RBSets{res.Won, res.Failed}, name)
		res = send(newUE(t, access.Config{}), burst(c.kind, c.class, c.takes, 1000), c.busy...)
		require.NoError(t, res.Err, name)
		require.Equal(t, access.Type1, res.Type, name)
	}
}

func TestCounterIsUniform(t *testing.T) {
	u, err := New(access.Config{Numerology: khz30, RBSets: 1}, rand.New(rand.NewPCG(1, 2)))
	require.NoError(t, err)
	listen(u, us(1e6))
	for n := range 4 {
		won := 0
		for i := range 2000 {
			r := burst(PSFCH, 1, i+35+9*n, i+200)
			if r.Ready = us(i); u.Try(r).Err == nil {
				won++
			}
		}
		require.InDelta(t, 500*(n+1), won, 70)
	}
}

func TestSecondStartingSymbol(t *testing.T) {
	// The countdown ends long before. A busy defer duration sends it back to step 1.
	u := newUE(t, access.Config{})
	require.ErrorIs(t, send(u, inSlot(3, 2), noise{0, 960, 1017}).Err, errDefer)
	require.ErrorIs(t, send(u, burst(PSSCH, 3, 1143, 1464), noise{0, 960, 1018}).Err, errCountdown)
	require.NoError(t, send(u, burst(PSSCH, 3, 1250, 1464)).Err)

	// A countdown that had not ended goes on, with no new draw; and Type 1 stays Type 1.
	u = newUE(t, access.Config{UsesWithoutFeedback: 1})
	require.ErrorIs(t, send(u, inSlot(3, 2), noise{0, 0, 900}).Err, errCountdown)
	u.Offered(Offer{Remaining: 4, Class: 4, RBSets: 1})
	res := send(u, burst(PSSCH, 3, 1079, 1464))
	require.NoError(t, res.Err)
	require.Equal(t, access.Type1, res.Type)

	// Type 2B becomes 2A, there and in the next slot.
	for _, next := range []Request{burst(PSSCH, 3, 1250, 1464), inSlot(3, 3)} {
		u = newUE(t, access.Config{})
		u.Offered(Offer{Remaining: 4, Class: 4, RBSets: 1})
		r := inSlot(3, 2)
		r.Gap, next.Gap = us(16), us(16)
		require.ErrorIs(t, send(u, r, noise{0, 900, 1000}).Err, errType2B)
		res = send(u, next)
		require.NoError(t, res.Err)
		require.Equal(t, access.Type2A, res.Type)
	}
}

func TestLongerExtensionWins(t *testing.T) {
	early, late := inSlot(1, 2), inSlot(1, 2)
	early.Start -= khz30.Extension(1, 2, 0)
	late.Start -= khz30.Extension(2, 2, 0)
	require.NoError(t, send(newUE(t, access.Config{}), early).Err)
	u := newUE(t, access.Config{})
	listen(u, early.Start)
	u.Sense(0, early.Start, late.Start, true)
	require.ErrorIs(t, u.Try(late).Err, errDefer)
}

func TestCounterStandsStillDuringOwnSSB(t *testing.T) {
	// 34 µs of defer and one slot leave N = 2. The S-SSB ends on the grid; then 34 + 2·9.
	for start, want := range map[int]error{493 + 51: errCountdown, 493 + 52: nil} {
		u := newUE(t, access.Config{})
		require.NoError(t, send(u, burst(SSB, 1, 43, 493)).Err)
		require.ErrorIs(t, send(u, burst(PSSCH, 1, start, 1000)).Err, want)
	}
}

func TestType2ByGap(t *testing.T) {
	for name, c := range map[string]struct {
		gap, length int
		busy        []noise
		procedure   access.Type
		err         error
	}{
		"unknown":                    {0, 400, nil, access.Type2A, nil},
		"25 µs":                      {25, 400, []noise{{0, 500, 975}}, access.Type2A, nil},
		"2A, first slot busy":        {40, 400, []noise{{0, 975, 981}}, access.Type2A, errType2A},
		"2A, second slot busy":       {40, 400, []noise{{0, 994, 1000}}, access.Type2A, errType2A},
		"2A, busy between the slots": {40, 400, []noise{{0, 984, 991}}, access.Type2A, nil},
		"16 µs":                      {16, 400, []noise{{0, 500, 984}}, access.Type2B, nil},
		"2B, 6 µs idle at the end":   {16, 400, []noise{{0, 500, 994}}, access.Type2B, nil},
		"2B, idle too early":         {16, 400, []noise{{0, 994, 1000}}, access.Type2B, errType2B},
		"10 µs":                      {10, 583, []noise{{0, 500, 1000}}, access.Type2C, nil},
		"too long for 2C":            {10, 585, []noise{{0, 500, 990}}, access.Type1, errDefer},
		"20 µs has no Type 2":        {20, 400, []noise{{0, 500, 980}}, access.Type1, errDefer},
	} {
		u := newUE(t, access.Config{})
		u.Offered(Offer{Remaining: 4, Class: 1, RBSets: 1})
		r := burst(PSSCH, 1, 1000, 1000+c.length)
		r.Gap = us(c.gap)
		res := send(u, r, c.busy...)
		require.Equal(t, c.procedure, res.Type, name)
		require.ErrorIs(t, res.Err, c.err, name)
		require.Zero(t, res.Until, name)
	}

	// 4.5 µs in the slot is enough for the slot, but not for the whole of Type 2B.
	u := newUE(t, access.Config{})
	u.Sense(0, us(1000)-us(9)/2, us(1000), false)
	require.True(t, u.channels[0].slotIdle(us(991)))
	require.False(t, u.channels[0].type2B(us(1000)))

	// Going on after Type 2C does not get round its limit.
	u = newUE(t, access.Config{})
	u.Offered(Offer{Remaining: 4, Class: 1, RBSets: 1})
	r := inSlot(1, 2)
	r.Gap = us(10)
	require.NoError(t, send(u, r).Err)
	require.Error(t, send(u, burst(PSSCH, 1, 1480, 1964)).Err)
}

func TestSSBAlone(t *testing.T) {
	u := newUE(t, access.Config{})
	var types []access.Type
	for _, ms := range []int{1, 3, 5, 7, 9, 11, 13, 15, 17, 162} {
		res := send(u, burst(SSB, 1, 1000*ms, 1000*ms+1000))
		require.NoError(t, res.Err)
		require.Equal(t, res.Type == access.Type1, res.Until > 0)
		types = append(types, res.Type)
	}
	require.Equal(t, []access.Type{access.Type2A, access.Type2A, access.Type2A, access.Type2A, access.Type2A, access.Type2A, access.Type2A, access.Type2A, access.Type1, access.Type2A}, types)
	require.Equal(t, access.Type1, send(newUE(t, access.Config{}), burst(SSB, 1, 1000, 2001)).Type)
}

func TestOwnOccupancy(t *testing.T) {
	for _, c := range []struct {
		class access.Class
		alone bool
		ms    int
	}{{1, false, 2}, {2, true, 4}, {3, false, 6}, {4, false, 6}, {3, true, 10}, {4, true, 10}} {
		u := newUE(t, access.Config{NoOtherTechnology: c.alone})
		require.Equal(t, access.Outside, u.Within(inSlot(c.class, 2)))
		first := send(u, inSlot(c.class, 2))
		require.Equal(t, access.Result{Won: 1, Until: us(1000 + 1000*c.ms), Class: c.class, Remaining: 2*c.ms - 1}, first)
		for slot := 3; slot < 2+2*c.ms; slot++ {
			r := inSlot(1, slot)
			require.Equal(t, access.Own, u.Within(r))
			r.Start -= khz30.Extension(1, nr.Slot(slot), 0)
			require.Equal(t, access.Result{Type: access.Continued, Within: access.Own, Won: 1, Until: first.Until, Class: c.class, Remaining: 1 + 2*c.ms - slot}, send(u, r))
		}
		// The next occupancy needs a countdown of its own, for which a guard symbol is too short.
		require.ErrorIs(t, send(u, inSlot(c.class, 2+2*c.ms)).Err, errCountdown)
		require.NoError(t, send(u, inSlot(c.class, 3+2*c.ms)).Err)
	}
}

func TestResumingAnOwnOccupancy(t *testing.T) {
	other := []noise{{0, 1600, 1984}}
	for name, c := range map[string]struct {
		share bool
		class access.Class
		gap   int
		busy  []noise
		want  access.Type
	}{
		"idle all along":              {false, 2, 0, nil, access.Type2A},
		"a higher class":              {false, 3, 0, nil, access.Type1},
		"someone else was heard":      {false, 2, 0, []noise{{0, 1600, 1700}}, access.Type1},
		"shared, and the gap unknown": {true, 2, 0, []noise{{0, 1600, 1700}}, access.Type2A},
		"shared, 16 µs after another": {true, 2, 16, other, access.Type2B},
	} {
		u := newUE(t, access.Config{})
		first, r := inSlot(2, 2), inSlot(c.class, 4)
		first.Share, r.Gap = c.share, us(c.gap)
		require.NoError(t, send(u, first).Err, name)
		res := send(u, r, c.busy...)
		require.NoError(t, res.Err, name)
		require.Equal(t, c.want, res.Type, name)
	}
}

func TestWhoMayShare(t *testing.T) {
	unicast, group, broadcast := Link{nr.Unicast, 0x11, 0xab22}, Link{nr.Groupcast, 0x11, 0x7777}, Link{nr.Broadcast, 0x11, 0x7777}
	reply, stranger := Link{nr.Unicast, 0x22, 0xcd11}, Link{nr.Unicast, 0x33, 0xcd11}
	third, toGroup := Link{nr.Unicast, 0x11, 0xef33}, Link{nr.Groupcast, 0x22, 0x7777}
	for name, c := range map[string]struct {
		offer []Link // and the additional IDs
		kind  Kind
		links []Link
		want  bool
	}{
		"unicast reply":                      {[]Link{unicast}, PSSCH, []Link{reply}, true},
		"unicast from a third UE":            {[]Link{unicast}, PSSCH, []Link{stranger}, false},
		"unicast to a third UE":              {[]Link{unicast}, PSSCH, []Link{{nr.Unicast, 0x22, 0xef33}}, false},
		"additional unicast":                 {[]Link{group, third}, PSSCH, []Link{stranger}, true},
		"unicast on a group's IDs":           {[]Link{group}, PSSCH, []Link{{nr.Unicast, 0x77, 0xcd11}}, false},
		"groupcast on a unicast's IDs":       {[]Link{unicast}, PSSCH, []Link{{nr.Groupcast, 0x22, 0xab22}}, false},
		"same group":                         {[]Link{group}, PSSCH, []Link{toGroup}, true},
		"groupcast to a broadcast's address": {[]Link{broadcast}, PSSCH, []Link{toGroup}, true},
		"another group":                      {[]Link{group}, PSSCH, []Link{{nr.Groupcast, 0x22, 0x7778}}, false},
		"additional group":                   {[]Link{unicast, group}, PSSCH, []Link{toGroup}, true},
		"additional ID of another cast":      {[]Link{unicast, broadcast}, PSSCH, []Link{toGroup}, false},
		"any S-SSB":                          {[]Link{unicast}, SSB, []Link{{}}, true},
		"one PSFCH among others":             {[]Link{unicast}, PSFCH, []Link{stranger, unicast}, true},
		"PSFCH for someone else":             {[]Link{unicast}, PSFCH, []Link{third}, false},
		"PSFCH for the groupcast":            {[]Link{group}, PSFCH, []Link{group}, true},
		"PSFCH for another sender's":         {[]Link{group}, PSFCH, []Link{toGroup}, false},
		"PSFCH for the additional unicast":   {[]Link{group, third}, PSFCH, []Link{third}, true},
		"PSFCH for an additional group":      {[]Link{unicast, group}, PSFCH, []Link{group}, false},
	} {
		u := newUE(t, access.Config{})
		u.Offered(Offer{Remaining: 4, Class: 2, RBSets: 1, Link: c.offer[0], HasAdditional: len(c.offer) > 1, Additional: c.offer[len(c.offer)-1]})
		r := inSlot(2, 2)
		r.Kind, r.Link, r.Answers = c.kind, c.links[0], c.links
		require.Equal(t, c.want, u.Within(r) == access.Borrowed, name)
	}
}

func TestLimitsOfAnOffer(t *testing.T) {
	u := newUE(t, access.Config{RBSets: 3})
	u.Offered(Offer{Slot: 10, Remaining: 4, Class: 2, RBSets: 0b011})
	u.Offered(Offer{Slot: 13, Remaining: 0, Class: 4, RBSets: 0b111})
	for slot, want := range map[int]access.Occupancy{10: access.Outside, 11: access.Outside, 12: access.Borrowed, 14: access.Borrowed, 15: access.Outside} {
		require.Equal(t, want, u.Within(inSlot(2, slot)), "slot %d", slot)
	}
	require.Equal(t, access.Outside, u.Within(inSlot(3, 12)))
	r := inSlot(1, 12)
	r.RBSets = 0b110
	require.Equal(t, access.Outside, u.Within(r))
}

func TestSeveralChannels(t *testing.T) {
	// The random channel is the last. Noise up to 970 spoils a defer duration but not Type 2A.
	for name, c := range map[string]struct {
		config      access.Config
		kind        Kind
		busy        noise
		won, failed access.RBSets
	}{
		"the others need only 25 µs":     {access.Config{}, PSSCH, noise{0, 0, 970}, 0b011, 0},
		"all or none":                    {access.Config{Multi: access.TypeA1}, PSSCH, noise{0, 0, 1000}, 0, 0b001},
		"the random channel fails":       {access.Config{}, PSSCH, noise{1, 0, 970}, 0, 0b010},
		"an unused channel is busy":      {access.Config{}, PSSCH, noise{2, 0, 1000}, 0b011, 0},
		"the same without guard bands":   {access.Config{NoGuardBands: true}, PSSCH, noise{2, 0, 1000}, 0, 0b100},
		"PSFCH, all or none":             {access.Config{}, PSFCH, noise{0, 0, 1000}, 0, 0b001},
		"A1 counts down on each":         {access.Config{Multi: access.TypeA1}, PSFCH, noise{0, 0, 970}, 0b010, 0b001},
		"A2 counts down on each":         {access.Config{Multi: access.TypeA2}, PSFCH, noise{1, 0, 970}, 0b001, 0b010},
		"B sends on the channels it won": {access.Config{Multi: access.TypeB2}, PSFCH, noise{0, 0, 1000}, 0b010, 0b001},
		"B needs the random channel":     {access.Config{Multi: access.TypeB2}, PSFCH, noise{1, 0, 970}, 0, 0b010},
		"an S-SSB needs all":             {access.Config{Multi: access.TypeA1}, SSB, noise{0, 0, 1000}, 0, 0b001},
	} {
		c.config.RBSets = 3
		r := burst(c.kind, 1, 1000, 1400)
		r.RBSets = 0b011
		res := send(newUE(t, c.config), r, c.busy)
		require.Equal(t, []access.RBSets{c.won, c.failed}, []access.RBSets{res.Won, res.Failed}, name)
		require.Equal(t, c.won == 0, res.Err != nil, name)
	}

	// 70 µs is time for a window of 3, but not for the 7 of channel 0.
	for multi, want := range map[access.Multi]access.RBSets{access.AllOrNone: 0b11, access.TypeA1: 0b10, access.TypeA2: 0, access.TypeB2: 0} {
		u := newUE(t, access.Config{RBSets: 2, Multi: multi})
		u.channels[0].increase()
		r := burst(PSFCH, 1, 70, 140)
		r.RBSets = 0b11
		require.Equal(t, want, send(u, r).Won, multi)
	}
}

func TestLead(t *testing.T) {
	// The record ends 700 µs before the burst, so the 100 µs since Ready are judged from 200 to 300.
	for busy, want := range map[noise]error{{0, 0, 200}: nil, {0, 0, 250}: errCountdown, {0, 290, 300}: errDefer} {
		u := newUE(t, access.Config{})
		listen(u, us(300), busy)
		r := inSlot(1, 2)
		r.Ready = us(900)
		res := u.Try(r)
		require.ErrorIs(t, res.Err, want)
		require.Equal(t, us(1000)-us(300), res.Age)
	}
	u := newUE(t, access.Config{})
	require.ErrorIs(t, u.Try(inSlot(1, 2)).Err, errCountdown, "nothing heard")
	listen(u, us(1200), noise{0, 1000, 1200})
	res := u.Try(inSlot(1, 2))
	require.NoError(t, res.Err, "what follows the start does not count")
	require.Zero(t, res.Age)
}

func TestTheRecordForgets(t *testing.T) {
	u := newUE(t, access.Config{})
	for i := range 600 {
		listen(u, us(1000*i+1000), noise{0, 1000 * i, 1000*i + 500})
	}
	require.ErrorIs(t, u.Try(burst(SSB, 1, 900, 1300)).Err, errType2A)
	require.NoError(t, u.Try(burst(PSSCH, 4, 600000, 600400)).Err)
}

func TestBadInput(t *testing.T) {
	u := newUE(t, access.Config{})
	u.Sense(7, 0, 1, false)
	for want, r := range map[error]Request{
		errClass:   burst(PSSCH, 5, 0, 1),
		errBurst:   burst(PSSCH, 1, 1, 1),
		errTooLong: burst(PSSCH, 1, 0, 2001),
		errRBSets:  {Kind: SSB, RBSets: 2, End: 1},
	} {
		require.ErrorIs(t, u.Try(r).Err, want)
		require.Equal(t, access.Outside, u.Within(r))
	}
	_, err := New(access.Config{Numerology: nr.Numerology{Mu: 3}, RBSets: 6, FeedbackRatio: 5, UsesWithoutFeedback: 2, MaxThreshold: -40, FailureCount: 4}, nil)
	for _, want := range []string{"is 3, not 0 to 2", "RB sets is 6", "Option2 is 5", "HarqAck is 2", "Threshold is -40", "DetectionTimer in ms is 0"} {
		require.ErrorContains(t, err, want)
	}
}

func TestNoAllocation(t *testing.T) {
	u := newUE(t, access.Config{RBSets: 5, Multi: access.TypeA2, FailureCount: 4, DetectionTimer: 10 * time.Millisecond, RecoveryTimer: 10 * time.Millisecond})
	slot, won := 0, 0
	require.Zero(t, testing.AllocsPerRun(2, func() {
		for range 1000 {
			slot++
			r := inSlot(3, slot)
			r.Kind, r.RBSets, r.Feedback, r.Answers = Kind(slot%3), 0b11111, true, []Link{{}}
			u.Offered(Offer{Slot: nr.Slot(slot), Remaining: slot % 7 / 6 * 3, Class: 4, RBSets: 0b11111})
			if send(u, r, noise{slot % 5, 500*slot - slot%4*10, 500 * slot}).Err == nil {
				won++
			}
			u.Feedback(nr.Slot(slot), []feedback.Value{feedback.NACK})
			u.Failing(r.Start)
		}
	}))
	require.Greater(t, won, 300)
	require.Less(t, won, 2700)
}
