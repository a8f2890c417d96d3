package mode1

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/uplink"
)

const (
	none = feedback.None
	ack  = feedback.ACK
	nack = feedback.NACK
)

type step func(u *UE, id uplink.ID, m int)

// sent is a PSSCH of priority 3, and what each PSFCH occasion that was listened to held.
func sent(cast nr.Cast, occasions ...[]feedback.Value) step {
	return func(u *UE, id uplink.ID, m int) {
		u.Sent(id, m, PSSCH{cast, 3, true})
		for _, heard := range occasions {
			u.Heard(id, m, heard)
		}
	}
}

func held(v ...feedback.Value) []feedback.Value { return v }

func blind(v feedback.Value) step {
	return func(u *UE, id uplink.ID, m int) {
		u.Sent(id, m, PSSCH{nr.Broadcast, 4, false})
		u.Instruct(id, v)
	}
}

func dropped(u *UE, id uplink.ID, m int) { u.Dropped(id, m, 2) }

func unused(*UE, uplink.ID, int) {}

func TestBitForEachBranch(t *testing.T) {
	const one, each, only = nr.Unicast, nr.Groupcast, nr.GroupcastNACK
	for name, c := range map[string]struct {
		resources []step
		bit       string
		priority  int
	}{
		"unicast ACK":                        {[]step{sent(one, held(ack))}, "1", 3},
		"unicast NACK":                       {[]step{sent(one, held(nack))}, "0", 3},
		"unicast silence":                    {[]step{sent(one, held(none))}, "0", 3},
		"unicast ACK in the end":             {[]step{sent(one, held(nack)), sent(one, held(none)), sent(one, held(ack))}, "1", 3},
		"unicast NACK in the end":            {[]step{sent(one, held(ack)), sent(one, held(nack))}, "0", 3},
		"unicast silence after an ACK":       {[]step{sent(one, held(ack)), sent(one, held(none))}, "1", 3},
		"unicast silence after a NACK":       {[]step{sent(one, held(nack)), sent(one, held(none))}, "0", 3},
		"unicast ACK in the second occasion": {[]step{sent(one, held(none), held(ack), held(none))}, "1", 3},
		"groupcast, all ACK":                 {[]step{sent(each, held(ack, ack))}, "1", 3},
		"groupcast, one NACK":                {[]step{sent(each, held(ack, nack))}, "0", 3},
		"groupcast, one silent":              {[]step{sent(each, held(ack, none))}, "0", 3},
		"groupcast, ACKs over resources":     {[]step{sent(each, held(ack, nack)), sent(each, held(none, ack))}, "1", 3},
		"groupcast, ACKs over occasions":     {[]step{sent(each, held(ack, none), held(none, ack))}, "1", 3},
		"NACK only, silence":                 {[]step{sent(only, held(none))}, "1", 3},
		"NACK only, silence in the end":      {[]step{sent(only, held(nack)), sent(only, held(none))}, "1", 3},
		"NACK only, NACK in the end":         {[]step{sent(only, held(none)), sent(only, held(nack))}, "0", 3},
		"unicast PSFCH unheard":              {[]step{sent(one)}, "0", 3},
		"groupcast PSFCH unheard":            {[]step{sent(each)}, "0", 3},
		"NACK only, unheard is not silence":  {[]step{sent(only, held(nack)), sent(only)}, "0", 3},
		"dropped, or no access, throughout":  {[]step{dropped, dropped, dropped}, "0", 2},
		"dropped, then unused":               {[]step{dropped, unused}, "0", 2},
		"dropped, then acknowledged":         {[]step{dropped, sent(one, held(ack))}, "1", 3},
		"acknowledged, then dropped":         {[]step{sent(one, held(ack)), dropped}, "1", 3},
		"unused":                             {[]step{unused}, "1", 6},
		"no feedback, told ACK":              {[]step{blind(ack)}, "1", 4},
		"no feedback, told NACK":             {[]step{blind(nack)}, "0", 4},
		"no feedback, told nothing":          {[]step{blind(none)}, "0", 4},
	} {
		for _, periodic := range []bool{false, true} {
			const threeInARow = 32
			g := configured(1)
			g.TRIV, g.LowestPriority = threeInARow, 6
			u := with(g).ue(t)
			if !periodic {
				u = setup(func(c *uplink.Config, _ *Pool) { c.LowestPriority = 6 }).ue(t)
				require.NoError(t, receive(u, uplink.DCI{TRIV: threeInARow, Timing: 1}))
			}
			id := u.Starting(3)[0].ID
			for m, happen := range c.resources {
				happen(u, id, m)
			}
			_, due := u.Due(11)
			require.False(t, due, name)
			r, _ := u.Due(12)
			require.NoError(t, r.Err, name)
			require.Equal(t, c.bit, r.Bits.String(), name)
			require.Equal(t, c.priority, r.Priority, name)
			_, due = u.Due(12)
			require.False(t, due, name)
		}
	}
}

// toSlot20 is a DCI for a PSSCH in a slot from 7 to 14 that reports in slot 20.
func toSlot20(pssch nr.Slot, sai int) uplink.DCI {
	psfch := (pssch + 3) / 2 * 2
	return uplink.DCI{Slot: pssch - 3, Timing: int(20 - psfch - 3), PUCCH: int(pssch - 7), SAI: sai}
}

func TestCodebooksWorkedFromTheText(t *testing.T) {
	pusch := func(sai ...int) *uplink.PUSCH {
		p := &uplink.PUSCH{Slot: 12, UplinkSlot: 20}
		if len(sai) > 0 {
			p.SAI = &sai[0]
		}
		return p
	}
	d := toSlot20
	// Every grant goes unused and so gives an ACK. With k from 10 down to 3, the Type-1 codebook
	// covers the PSFCHs in 10, 12, 14 and 16, and so the PSSCHs in 7 to 14. The period is in 13.
	for name, c := range map[string]struct {
		codebook uplink.Codebook
		dcis     []uplink.DCI
		periodic bool
		pusch    *uplink.PUSCH
		want     string
	}{
		"2: in order":                   {uplink.Dynamic, []uplink.DCI{d(7, 0), d(8, 1), d(9, 2)}, false, nil, "111"},
		"2: the first is missed":        {uplink.Dynamic, []uplink.DCI{d(8, 1)}, false, nil, "01"},
		"2: wrap":                       {uplink.Dynamic, []uplink.DCI{d(7, 0), d(8, 1), d(9, 2), d(10, 3), d(11, 0)}, false, nil, "11111"},
		"2: three missed over a wrap":   {uplink.Dynamic, []uplink.DCI{d(8, 1), d(12, 1)}, false, nil, "010001"},
		"2: a period alone":             {uplink.Dynamic, nil, true, nil, "1"},
		"2: a period comes last":        {uplink.Dynamic, []uplink.DCI{d(14, 2)}, true, nil, "0011"},
		"2: PUSCH without SAI":          {uplink.Dynamic, []uplink.DCI{d(8, 1)}, false, pusch(), "01"},
		"2: PUSCH with nothing":         {uplink.Dynamic, nil, false, pusch(), ""},
		"2: SAI shows the last missed":  {uplink.Dynamic, []uplink.DCI{d(7, 0)}, true, pusch(2), "1001"},
		"2: SAI wraps":                  {uplink.Dynamic, []uplink.DCI{d(9, 2)}, false, pusch(0), "00100"},
		"2: SAI shows all missed":       {uplink.Dynamic, nil, false, pusch(1), "00"},
		"2: SAI 4 with nothing":         {uplink.Dynamic, nil, false, pusch(3), ""},
		"2: SAI 4 with a period":        {uplink.Dynamic, nil, true, pusch(3), "00001"},
		"1: two grants":                 {uplink.SemiStatic, []uplink.DCI{d(8, 0), d(11, 1)}, false, nil, "01001000"},
		"1: fallback":                   {uplink.SemiStatic, []uplink.DCI{d(8, 0)}, false, nil, "1"},
		"1: no fallback with SAI 2":     {uplink.SemiStatic, []uplink.DCI{d(8, 1)}, false, nil, "01000000"},
		"1: fallback for a period":      {uplink.SemiStatic, nil, true, nil, "1"},
		"1: a grant and a period":       {uplink.SemiStatic, []uplink.DCI{d(7, 0)}, true, nil, "10000010"},
		"1: the last resource's place":  {uplink.SemiStatic, []uplink.DCI{{Slot: 4, TRIV: 7, Timing: 1, SAI: 1}}, false, nil, "00000001"},
		"1: PUSCH with nothing":         {uplink.SemiStatic, nil, false, pusch(), ""},
		"1: PUSCH without SAI":          {uplink.SemiStatic, []uplink.DCI{d(8, 1)}, false, pusch(), "01000000"},
		"1: PUSCH fallback":             {uplink.SemiStatic, []uplink.DCI{d(8, 0)}, false, pusch(), "1"},
		"1: SAI 1 has no fallback":      {uplink.SemiStatic, []uplink.DCI{d(8, 0)}, false, pusch(1), "01000000"},
		"1: SAI 1 with all missed":      {uplink.SemiStatic, nil, false, pusch(1), "00000000"},
		"1: SAI 0":                      {uplink.SemiStatic, []uplink.DCI{d(8, 0), d(9, 1)}, false, pusch(0), ""},
		"1: SAI 0 with a fallback":      {uplink.SemiStatic, nil, true, pusch(0), "1"},
		"1: DCI after the uplink grant": {uplink.SemiStatic, []uplink.DCI{d(8, 0), d(9, 1)}, false, &uplink.PUSCH{Slot: 5, UplinkSlot: 20}, "01000000"},
	} {
		t.Run(name, func(t *testing.T) {
			u := setup(func(config *uplink.Config, _ *Pool) {
				if config.Codebook = c.codebook; c.periodic {
					config.Grants = []uplink.ConfiguredGrant{configured(1)}
					config.Grants[0].TimeOffset = 13
				}
			}).ue(t)
			for _, d := range c.dcis {
				require.NoError(t, receive(u, d))
			}
			if c.pusch != nil {
				require.NoError(t, u.ReceiveUplink(12, *c.pusch))
			}
			starts(u, 0, 20)
			r, due := u.Due(20)
			require.NoError(t, r.Err)
			require.Equal(t, c.want, r.Bits.String())
			require.Equal(t, []bool{c.want != "", due && c.pusch != nil}, []bool{due, r.OnPUSCH})
		})
	}
}

func TestType1WithOtherSpacings(t *testing.T) {
	for mu, want := range map[int]string{
		0: "0000000000000010", // uplink slot 6 has uplink slots −4 to 3 behind it, each with one PSFCH
		2: "0010",             // of uplink slots 6 to 13, 9 and 13 end a slot with a PSFCH
	} {
		u := setup(func(c *uplink.Config, _ *Pool) { c.Codebook, c.UplinkMu = uplink.SemiStatic, mu }).ue(t)
		only(t, u, uplink.DCI{PUCCH: 1, SAI: 1})
		r, _ := u.Due(200)
		require.Equal(t, want, r.Bits.String())
	}
}

func TestPUCCHResource(t *testing.T) {
	sets := setup(func(c *uplink.Config, _ *Pool) {
		c.PUCCHs = append(c.PUCCHs, uplink.PUCCH{ID: 20, Format: 3, StartSymbol: 0, Symbols: 14})
		c.PUCCHSets[1].MaxPayload = 4
		c.PUCCHSets = append(c.PUCCHSets, uplink.PUCCHSet{Resources: []int{20, 20, 20, 20, 20, 20}, MaxPayload: 5})
	})
	for n, want := range [][3]int{{0, 0, 0}, {0, 1, 0}, {1, 10, 2}, {1, 11, 2}, {2, 20, 3}} {
		u := sets.ue(t)
		for i := range n + 1 {
			require.NoError(t, receive(u, toSlot20(nr.Slot(7+i), i%4)))
		}
		if n == 4 {
			require.ErrorIs(t, receive(u, toSlot20(12, 1)), errPayload)
		}
		r, _ := u.Due(20)
		require.Equal(t, want, [3]int{r.Set, r.PUCCH.ID, r.PUCCH.Format})
		require.Equal(t, 8, r.Priority)
	}
}

func TestAMovedReportIsCheckedAgain(t *testing.T) {
	u := setup(func(c *uplink.Config, _ *Pool) { c.PSFCHToPUCCH[0], c.PUCCHs[2].StartSymbol = 2, 0 }).ue(t)
	require.NoError(t, receive(u, uplink.DCI{TimeGap: 2, PUCCH: 1}))
	require.ErrorIs(t, receive(u, uplink.DCI{Timing: 1, PUCCH: 2, SAI: 1}), uplink.ErrTPrep)
	require.ErrorIs(t, u.ReceiveUplink(1, uplink.PUSCH{Slot: 1, UplinkSlot: 10, StartSymbol: 3}), uplink.ErrTPrep)
	require.NoError(t, u.ReceiveUplink(1, uplink.PUSCH{Slot: 1, UplinkSlot: 10, StartSymbol: 4}))

	// A period that starts after the DCI can only be found out at the end.
	u = setup(func(c *uplink.Config, _ *Pool) {
		c.Grants, c.PUCCHs[2].StartSymbol = []uplink.ConfiguredGrant{configured(1)}, 0
		c.Grants[0].TimeOffset, c.Grants[0].PSFCHToPUCCH = 5, 2
	}).ue(t)
	require.NoError(t, receive(u, uplink.DCI{Timing: 1, PUCCH: 2}))
	starts(u, 0, 10)
	r, _ := u.Due(10)
	require.ErrorIs(t, r.Err, uplink.ErrTPrep)
}

func TestOverlap(t *testing.T) {
	// With an advance of about a symbol, the PUCCH in symbols 0 and 1 of slot 20 starts in slot 19.
	u := setup(func(c *uplink.Config, _ *Pool) { c.TimingAdvance, c.PUCCHs[1].StartSymbol = 60000, 0 }).ue(t)
	require.NoError(t, receive(u, toSlot20(7, 0)))
	require.NoError(t, receive(u, toSlot20(8, 1)))
	for i, g := range starts(u, 0, 10) {
		u.Sent(g.ID, 0, PSSCH{nr.Unicast, 2 + 3*i, true})
	}
	for where, want := range map[[3]int]bool{{19, 0, 13}: false, {19, 0, 14}: true, {20, 0, 14}: true, {20, 2, 12}: false, {21, 0, 14}: false} {
		priority, overlaps := u.Overlap(nr.Slot(where[0]), where[1], where[2])
		require.Equal(t, want, overlaps, where)
		require.Equal(t, want, priority == 2, where)
	}
	u.Preempt(19, 0, 14)
	_, overlaps := u.Overlap(20, 0, 14)
	require.False(t, overlaps)
	r, _ := u.Due(20)
	require.ErrorIs(t, r.Err, uplink.ErrPreempted)

	u = setup(nil).ue(t)
	require.NoError(t, receive(u, toSlot20(7, 0)))
	require.NoError(t, u.ReceiveUplink(9, uplink.PUSCH{Slot: 9, UplinkSlot: 20}))
	_, overlaps = u.Overlap(20, 0, 14)
	require.False(t, overlaps, "a PUSCH is not a PUCCH")
	require.Equal(t, []bool{false, true, false}, []bool{u.OverlapsPUSCH(19, 0, 14), u.OverlapsPUSCH(20, 13, 1), u.OverlapsPUSCH(21, 0, 14)})
	u.Preempt(20, 0, 1)
	require.False(t, u.OverlapsPUSCH(20, 0, 14))
	r, _ = u.Due(20)
	require.ErrorIs(t, r.Err, uplink.ErrPreempted)
}

func TestNoAllocation(t *testing.T) {
	for _, codebook := range []uplink.Codebook{uplink.Dynamic, uplink.SemiStatic} {
		u := setup(func(c *uplink.Config, _ *Pool) {
			c.Codebook, c.Grants = codebook, []uplink.ConfiguredGrant{configured(1)}
		}).ue(t)
		var slot nr.Slot
		refusals, reports, sai := 0, 0, 1
		require.Zero(t, testing.AllocsPerRun(5, func() {
			for range 200 {
				for _, err := range [...]error{
					u.Receive(slot, uplink.DCI{Slot: slot, Timing: 1}),
					u.Receive(slot, uplink.DCI{Slot: slot, SAI: 4}),
					u.ReceiveUplink(slot, uplink.PUSCH{Slot: slot, UplinkSlot: slot/4*4 + 4, SAI: &sai}),
				} {
					if err != nil {
						refusals++
					}
				}
				for _, g := range u.Starting(slot) {
					u.Sent(g.ID, 0, PSSCH{nr.Groupcast, 1, true})
					u.Heard(g.ID, 0, []feedback.Value{ack, nack})
				}
				u.Overlap(slot, 0, 14)
				u.Preempt(slot, 12, 1)
				if _, due := u.Due(slot); due {
					reports++
				}
				slot++
			}
		}))
		require.Equal(t, 1200+900, refusals, "the bad SAI, and three in four PUSCHs")
		require.Greater(t, reports, 590)
	}
}
