package mode1

import (
	"encoding/json"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/slphy/slphy/internal/seeded"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/tdd"
	"github.com/slphy/slphy/sched/uplink"
)

const everySlot = "1111111111"

// newPool has five sub-channels, no S-SSB slots and a minimum PSFCH gap of 2.
func newPool(n nr.Numerology, bitmap string, period int) Pool {
	carrier := nr.Carrier{Numerology: n, LengthSymbols: n.Symbols()}
	var c pool.Config
	for _, b := range bitmap {
		c.Bitmap = append(c.Bitmap, b == '1')
	}
	slots := pool.NewSlots(carrier, slss.Config{}, tdd.Config{}, c)
	return Pool{carrier, slots, feedback.NewMapper(&sci.Pool{Carrier: carrier, Subchannels: 5}, slots, feedback.Config{Period: period, MinGap: 2}), period, 5, 3}
}

var khz30 = nr.Numerology{Mu: 1}

// setup starts from 30 kHz everywhere, with a PSFCH in each even slot. Both K_SL and k are 3 more
// than their fields.
type setup func(*uplink.Config, *Pool)

func (s setup) build() (uplink.Config, Pool) {
	c, p := uplink.Default(khz30), newPool(khz30, everySlot, 2)
	if s != nil {
		s(&c, &p)
	}
	return c, p
}

func (s setup) ue(t *testing.T) *UE {
	t.Helper()
	c, p := s.build()
	u, err := New(c, p, 0)
	require.NoError(t, err)
	return u
}

func receive(u *UE, d uplink.DCI) error {
	return u.Receive(convert(d.Slot, u.cell.downlink, u.cell.sidelink), d)
}

// starts returns the grants that start from one slot up to another.
func starts(u *UE, from, to nr.Slot) (grants []uplink.Grant) {
	for s := from; s < to; s++ {
		grants = append(grants, u.Starting(s)...)
	}
	return grants
}

func only(t *testing.T, u *UE, d uplink.DCI) uplink.Grant {
	t.Helper()
	require.NoError(t, receive(u, d))
	grants := starts(u, 0, 200)
	require.Len(t, grants, 1)
	return grants[0]
}

func sparse(_ *uplink.Config, p *Pool) { *p = newPool(khz30, "1000010000", 2) }

func interlaced(c *uplink.Config, _ *Pool) { c.SharedSpectrum, c.RBSets = true, 3 }

func TestTimingWorkedFromTheText(t *testing.T) {
	for name, c := range map[string]struct {
		setup         setup
		dci           uplink.DCI
		first, report nr.Slot
	}{
		"K_SL 3, PSFCH in 14, k 4":                           {nil, uplink.DCI{Slot: 8, Timing: 1}, 11, 18},
		"the last resource counts":                           {nil, uplink.DCI{Slot: 8, Timing: 1, TRIV: 5}, 11, 22},
		"the next slot of the pool; PSFCH two pool slots on": {sparse, uplink.DCI{Slot: 3, Timing: 1}, 10, 24},
		"half an advance of two slots":                       {func(c *uplink.Config, _ *Pool) { c.TimingAdvance = millisecond }, uplink.DCI{Slot: 8, Timing: 1}, 10, 16},
		"a small advance moves nothing":                      {func(c *uplink.Config, _ *Pool) { c.TimingAdvance = 25600 }, uplink.DCI{Slot: 8, Timing: 1}, 11, 18},
		"downlink at 15 kHz":                                 {func(c *uplink.Config, _ *Pool) { c.DownlinkMu = 0 }, uplink.DCI{Slot: 4, Timing: 1}, 11, 18},
		"downlink at 60 kHz, half way through slot 8":        {func(c *uplink.Config, _ *Pool) { c.DownlinkMu = 2 }, uplink.DCI{Slot: 17, Timing: 1}, 12, 18},
		"uplink at 15 kHz: n is 7":                           {func(c *uplink.Config, _ *Pool) { c.UplinkMu = 0 }, uplink.DCI{Slot: 8, Timing: 1}, 11, 11},
		"uplink at 60 kHz: n is 29":                          {func(c *uplink.Config, _ *Pool) { c.UplinkMu = 2 }, uplink.DCI{Slot: 8, Timing: 1}, 11, 33},
		"a PSFCH in symbol 5 ends in uplink slot 28":         {func(c *uplink.Config, p *Pool) { c.UplinkMu, p.Carrier.LengthSymbols = 2, 7 }, uplink.DCI{Slot: 8, Timing: 1}, 11, 32},
		"occasions in 14, 16 and 18":                         {func(c *uplink.Config, _ *Pool) { c.SharedSpectrum, c.PSFCHOccasions = true, 3 }, uplink.DCI{Slot: 8, Timing: 1}, 11, 22},
		"timing 0 with a resource":                           {nil, uplink.DCI{Slot: 8, PUCCH: 1}, 11, 17},
		"both fields 0: no PUCCH":                            {nil, uplink.DCI{Slot: 8}, 11, 0},
		"no PSFCH, no PUCCH":                                 {func(_ *uplink.Config, p *Pool) { *p = newPool(khz30, everySlot, 0) }, uplink.DCI{Slot: 8, Timing: 1}, 11, 0},
	} {
		t.Run(name, func(t *testing.T) {
			u := c.setup.ue(t)
			g := only(t, u, c.dci)
			require.Equal(t, []nr.Slot{c.first, c.report}, []nr.Slot{g.Resources[0].Slot, g.ReportSlot})
			_, due := u.Due(200)
			require.Equal(t, []bool{c.report != 0, c.report != 0}, []bool{g.Reported, due})
		})
	}
}

func TestDefaultLeavesTimeToPrepare(t *testing.T) {
	for _, n := range nr.Numerologies() {
		u, err := New(uplink.Default(n), newPool(n, everySlot, 1), 0)
		require.NoError(t, err)
		for s := range nr.Slot(16) {
			require.NoError(t, u.Receive(s, uplink.DCI{Slot: s, PUCCH: 1}), "%v", n)
		}
	}
}

func TestResources(t *testing.T) {
	// Two sub-channels from 3 and from 1: 3 + 1·4 + 5² = 32. Offsets 2 and 7: 30·4 + 2 + 31 = 153.
	// Two RB sets from 1 and from 0: 1 + 0·2 + 3² = 10, above the 6 bits of the sub-channels.
	g := only(t, setup(interlaced).ue(t), uplink.DCI{Subchannel: 2, RBSet: 1, FRIV: 10<<6 | 32, TRIV: 153, Process: 9, NDI: 1})
	require.Equal(t, []int{3, 2, 2, 9, 1, -1}, []int{g.Count, g.Subchannels, g.RBSets, g.Process, g.NDI, g.ConfigIndex})
	require.Equal(t, [3]uplink.Resource{{Slot: 3, Subchannel: 2, RBSet: 1}, {Slot: 5, Subchannel: 3, RBSet: 1}, {Slot: 10, Subchannel: 1, RBSet: 0}}, g.Resources)
	require.Equal(t, nr.Slot(15), only(t, setup(sparse).ue(t), uplink.DCI{TRIV: 2}).Resources[1].Slot)
}

func configured(kind int) uplink.ConfiguredGrant {
	return uplink.ConfiguredGrant{Index: 2, Type: kind, Period: 10 * time.Millisecond, Processes: 3, ProcessOffset: 4, HasPUCCH: true, N1PUCCH: 7, TimeOffset: 3, PSFCHToPUCCH: 4}
}

func with(grants ...uplink.ConfiguredGrant) setup {
	return func(c *uplink.Config, _ *Pool) { c.Grants = grants }
}

func TestRefusals(t *testing.T) {
	gap := func(pdcch int, shared bool) setup {
		return func(c *uplink.Config, _ *Pool) { c.DCIToSL[0], c.PDCCHSymbols, c.SharedSpectrum = 1, pdcch, shared }
	}
	// The PSFCH ends 13 symbols into its slot and T_prep is 19: symbol 4 of the second slot after it.
	prep := func(symbol int, advance nr.Tc) setup {
		return func(c *uplink.Config, _ *Pool) {
			c.PSFCHToPUCCH[0], c.PUCCHs[1].StartSymbol, c.TimingAdvance = 2, symbol, advance
		}
	}
	for name, c := range map[string]struct {
		setup setup
		dci   uplink.DCI
		want  string
	}{
		"T_proc of 13 symbols fits":    {gap(1, false), uplink.DCI{}, ""},
		"T_proc is a symbol short":     {gap(2, false), uplink.DCI{}, "T_proc"},
		"T_ext does not fit":           {gap(1, true), uplink.DCI{}, "T_proc"},
		"T_proc of the slower spacing": {func(c *uplink.Config, _ *Pool) { c.DCIToSL[0], c.DownlinkMu, c.PDCCHSymbols = 1, 0, 1 }, uplink.DCI{}, "T_proc"},
		"T_prep fits":                  {prep(4, 0), uplink.DCI{PUCCH: 1}, ""},
		"T_prep is a symbol short":     {prep(3, 0), uplink.DCI{PUCCH: 1}, "T_prep"},
		"the advance eats T_prep":      {prep(4, 25600), uplink.DCI{PUCCH: 1}, "T_prep"},
		"slot":                         {nil, uplink.DCI{Slot: 1 << 60}, "out of range"},
		"pool":                         {nil, uplink.DCI{Pool: 1}, "pool must be 0 to 0"},
		"time gap":                     {nil, uplink.DCI{TimeGap: 8}, "timeGap must be 0 to 7"},
		"no table of gaps":             {func(c *uplink.Config, _ *Pool) { c.DCIToSL = nil }, uplink.DCI{}, "without sl-DCI-ToSL-Trans"},
		"process":                      {nil, uplink.DCI{Process: -1}, "process must be 0 to 15"},
		"FRIV past the last":           {nil, uplink.DCI{FRIV: 55}, "frequency resource"},
		"FRIV too wide":                {nil, uplink.DCI{FRIV: 64}, "frequency resource"},
		"RB-set FRIV past the last":    {interlaced, uplink.DCI{FRIV: 14 << 6}, "frequency resource"},
		"TRIV past the last":           {nil, uplink.DCI{TRIV: 497}, "time resource"},
		"negative TRIV":                {nil, uplink.DCI{TRIV: -1}, "time resource"},
		"three resources of two":       {func(_ *uplink.Config, p *Pool) { p.MaxPerReserve = 2 }, uplink.DCI{TRIV: 32}, "time resource"},
		"two sub-channels from 4":      {nil, uplink.DCI{FRIV: 25, Subchannel: 4}, "sub-channels"},
		"two RB sets from 2":           {interlaced, uplink.DCI{FRIV: 9 << 6, RBSet: 2}, "RB sets"},
		"RB set without interlaces":    {nil, uplink.DCI{RBSet: 1}, "RB sets"},
		"indicator past the set":       {func(c *uplink.Config, _ *Pool) { c.PUCCHSets[0].Resources = []int{0} }, uplink.DCI{PUCCH: 1}, "indicator"},
		"no such configured grant":     {nil, uplink.DCI{CSRNTI: true}, "configuration index"},
		"activating type 1":            {with(configured(1)), uplink.DCI{CSRNTI: true, ConfigIndex: 2}, "type 2"},
		"release without all ones":     {with(configured(2)), uplink.DCI{CSRNTI: true, ConfigIndex: 2, Process: 15}, "10.2A"},
	} {
		t.Run(name, func(t *testing.T) {
			config, p := c.setup.build()
			station, err := NewStation(config, p, 0)
			require.NoError(t, err)
			_, refused := station.Send(&c.dci)
			u := c.setup.ue(t)
			if err := u.Receive(0, c.dci); c.want == "" {
				require.NoError(t, err)
				require.NoError(t, refused)
			} else {
				require.ErrorContains(t, err, c.want)
				require.Equal(t, err, refused)
				require.Empty(t, u.entries)
			}
		})
	}
}

func TestArrival(t *testing.T) {
	u := setup(nil).ue(t)
	require.ErrorIs(t, u.Receive(9, uplink.DCI{Slot: 10}), ErrEarly)
	require.ErrorIs(t, u.Receive(14, uplink.DCI{Slot: 10}), uplink.ErrLate)
	require.NoError(t, u.Receive(13, uplink.DCI{Slot: 10}))
	require.ErrorIs(t, u.Receive(13, uplink.DCI{Slot: 9, TimeGap: 7}), errOrder)
	require.Len(t, u.Starting(13), 1)
	require.ErrorIs(t, u.Receive(13, uplink.DCI{Slot: 10}), uplink.ErrLate)
	for range capacity {
		require.NoError(t, u.Receive(14, uplink.DCI{Slot: 14}))
	}
	require.ErrorIs(t, u.Receive(14, uplink.DCI{Slot: 14}), errFull)

	require.ErrorIs(t, u.ReceiveUplink(14, uplink.PUSCH{Slot: 15, UplinkSlot: 20}), ErrEarly)
	require.ErrorIs(t, u.ReceiveUplink(14, uplink.PUSCH{Slot: 10, UplinkSlot: 13}), uplink.ErrLate)
	require.ErrorIs(t, u.ReceiveUplink(14, uplink.PUSCH{Slot: 14, UplinkSlot: 47}), errPUSCHSlot)
	require.ErrorIs(t, u.ReceiveUplink(14, uplink.PUSCH{Slot: 14, UplinkSlot: 20, StartSymbol: 14}), errPUSCHStart)
	require.ErrorIs(t, u.ReceiveUplink(14, uplink.PUSCH{Slot: 14, UplinkSlot: 20, SAI: new(4)}), errPUSCHSAI)
	require.NoError(t, u.ReceiveUplink(14, uplink.PUSCH{Slot: 14, UplinkSlot: 20}))
	require.ErrorIs(t, u.ReceiveUplink(14, uplink.PUSCH{Slot: 14, UplinkSlot: 20}), errTwoPUSCHs)
}

func TestAGrantInASkippedSlotIsNACKed(t *testing.T) {
	u := setup(nil).ue(t)
	require.NoError(t, receive(u, uplink.DCI{Timing: 1}))
	require.Empty(t, u.Starting(2))
	require.ErrorIs(t, u.Starting(5)[0].Refused, errSkipped)
	require.Empty(t, u.Starting(6))
	r, _ := u.Due(20)
	require.Equal(t, "0", r.Bits.String())
}

func TestNDI(t *testing.T) {
	u := with(configured(2)).ue(t)
	for i, d := range []uplink.DCI{{}, {}, {NDI: 1}, {Process: 1, NDI: 1}, {CSRNTI: true, ConfigIndex: 2, NDI: 1, Process: 4}, {NDI: 1}} {
		d.Slot = nr.Slot(i)
		require.NoError(t, receive(u, d))
	}
	var fresh []bool
	for _, g := range starts(u, 0, 20) {
		fresh = append(fresh, g.New)
	}
	require.Equal(t, []bool{true, false, true, true, false, false}, fresh)
}

// summary is the first slot, process and report slot of each period.
func summary(grants []uplink.Grant) (rows [][3]int) {
	for _, g := range grants {
		rows = append(rows, [3]int{int(g.Resources[0].Slot), g.Process, int(g.ReportSlot)})
	}
	return rows
}

func TestConfiguredGrantType1(t *testing.T) {
	require.Equal(t, [][3]int{{3, 4, 10}, {23, 5, 30}, {43, 6, 50}, {63, 4, 70}}, summary(starts(with(configured(1)).ue(t), 0, 70)))

	// 4096 pool slots give ⌈4096 · 7 / 10240⌉ = 3 to a period, which runs on over the wrap:
	// 10240 is pool slot 2048, and 2048 + 3 + 682·3 = 4097, where CURRENT_slot is 1.
	g := configured(1)
	g.Period, g.ReferenceSFN, g.HasPUCCH, g.RBSet = 7*time.Millisecond, 512, false, 2
	c, p := with(g).build()
	sparse(&c, &p)
	interlaced(&c, &p)
	u, err := New(c, p, 20460)
	require.NoError(t, err)
	grants := starts(u, 20460, 20501)
	require.Equal(t, [][3]int{{20470, 4 + 4094/3%3, 0}, {20485, 4, 0}, {20500, 5, 0}}, summary(grants))
	require.Equal(t, 2, grants[0].Resources[0].RBSet)

	// Before SFN 512, the reference is in the last cycle: −2048 + 3 + 682·3 = 1.
	u, err = New(c, p, 0)
	require.NoError(t, err)
	require.Equal(t, [][3]int{{5, 4, 0}}, summary(starts(u, 0, 20)))
}

func TestConfiguredGrantType2(t *testing.T) {
	u := with(configured(2)).ue(t)
	require.Empty(t, starts(u, 0, 30))
	require.NoError(t, receive(u, uplink.DCI{Slot: 30, CSRNTI: true, ConfigIndex: 2, Timing: 2}))
	require.Equal(t, [][3]int{{33, 5, 41}, {53, 6, 61}}, summary(starts(u, 30, 60)))
	r, _ := u.Due(41)
	require.Equal(t, []int{-1, 7}, []int{r.Set, r.PUCCH.ID})
	require.NoError(t, receive(u, uplink.DCI{Slot: 60, CSRNTI: true, ConfigIndex: 2}))
	require.Equal(t, [][3]int{{63, 4, 0}, {83, 5, 0}}, summary(starts(u, 60, 90)))
	require.NoError(t, receive(u, uplink.DCI{Slot: 90, CSRNTI: true, ConfigIndex: 2, Process: 15, FRIV: 63}))
	require.Empty(t, starts(u, 90, 200))
}

func TestOneConfiguredGrantInAPUCCH(t *testing.T) {
	other := configured(1)
	other.Index, other.TimeOffset = 0, 4
	grants := starts(with(configured(1), other).ue(t), 0, 10)
	require.NoError(t, grants[0].Refused)
	require.ErrorIs(t, grants[1].Refused, errTwoGrants)
}

func TestValidate(t *testing.T) {
	grant := func(change func(*uplink.ConfiguredGrant)) setup {
		g := configured(1)
		change(&g)
		return with(g)
	}
	for want, s := range map[string]setup{
		"uplink's µ is 4":                 func(c *uplink.Config, _ *Pool) { c.UplinkMu = 4 },
		"sl-DCI-ToSL-Trans is 0":          func(c *uplink.Config, _ *Pool) { c.DCIToSL[0] = 0 },
		"sl-PSFCH-ToPUCCH is 16":          func(c *uplink.Config, _ *Pool) { c.PSFCHToPUCCH[0] = 16 },
		"need shared spectrum":            func(c *uplink.Config, _ *Pool) { c.RBSets = 2 },
		"needs a PUCCH resource set":      func(c *uplink.Config, _ *Pool) { c.PUCCHSets = nil },
		"nrofSymbols is 2, not 4 to 14":   func(c *uplink.Config, _ *Pool) { c.PUCCHs[0].Format = 1 },
		"startingSymbolIndex is 13":       func(c *uplink.Config, _ *Pool) { c.PUCCHs[0].StartSymbol = 13 },
		"ID is used twice":                func(c *uplink.Config, _ *Pool) { c.PUCCHs[1].ID = 0 },
		"resource 8 has the wrong format": func(c *uplink.Config, _ *Pool) { c.PUCCHSets[0].Resources[0] = 8 },
		"maxPayloadSize is 2":             func(c *uplink.Config, _ *Pool) { c.PUCCHSets[1].MaxPayload = 2 },
		"sl-MaxNumPerReserve is 4":        func(_ *uplink.Config, p *Pool) { p.MaxPerReserve = 4 },
		"pool has no slots":               func(_ *uplink.Config, p *Pool) { *p = newPool(khz30, "0000000000", 2) },
		"index is used twice":             with(configured(1), configured(2)),
		"sl-PeriodCG is 150ms":            grant(func(g *uplink.ConfiguredGrant) { g.Period = 150 * time.Millisecond }),
		"sl-HARQ-ProcID-offset is 14":     grant(func(g *uplink.ConfiguredGrant) { g.ProcessOffset = 14 }),
		"no PUCCH resource 99":            grant(func(g *uplink.ConfiguredGrant) { g.N1PUCCH = 99 }),
		"grant 2: the frequency resource": grant(func(g *uplink.ConfiguredGrant) { g.FRIV = 55 }),
		"grant 2: the report would start": grant(func(g *uplink.ConfiguredGrant) { g.PSFCHToPUCCH = 1 }),
		"which is not in sl-PSFCH-ToPUCCH": func(c *uplink.Config, _ *Pool) {
			c.Codebook, c.PSFCHToPUCCH, c.Grants = uplink.SemiStatic, []int{5}, []uplink.ConfiguredGrant{configured(1)}
		},
	} {
		c, p := s.build()
		_, err := New(c, p, 0)
		require.ErrorContains(t, err, want)
		require.ErrorContains(t, err, "(TS 38.")
	}
}

func TestJSON(t *testing.T) {
	var d uplink.DCI
	require.NoError(t, json.Unmarshal([]byte(`{"slot":1,"csRnti":true,"pool":2,"timeGap":3,"process":4,"ndi":5,"subchannel":6,
		"rbSet":7,"friv":8,"triv":9,"timing":10,"pucchResource":11,"configIndex":12,"sai":13}`), &d))
	require.Equal(t, uplink.DCI{Slot: 1, CSRNTI: true, Pool: 2, TimeGap: 3, Process: 4, NDI: 5, Subchannel: 6, RBSet: 7, FRIV: 8, TRIV: 9, Timing: 10, PUCCH: 11, ConfigIndex: 12, SAI: 13}, d)
	var grants []uplink.PUSCH
	require.NoError(t, json.Unmarshal([]byte(`[{"slot":1,"uplinkSlot":2,"startSymbol":3},{"sai":0}]`), &grants))
	require.Equal(t, []uplink.PUSCH{{Slot: 1, UplinkSlot: 2, StartSymbol: 3, SAI: nil}, {SAI: new(0)}}, grants)
}

func TestAnyDCIIsRefusedOrLiesInThePool(t *testing.T) {
	c, p := with(configured(2)).build()
	interlaced(&c, &p)
	accepted := 0
	seeded.Check(t, func(t *rapid.T) {
		u, err := New(c, p, 0)
		require.NoError(t, err)
		d := uplink.DCI{CSRNTI: rapid.Bool().Draw(t, "SL-CS-RNTI"), ConfigIndex: 2}
		fields := []*int{&d.TimeGap, &d.Process, &d.NDI, &d.Subchannel, &d.RBSet, &d.FRIV, &d.TRIV, &d.Timing, &d.PUCCH, &d.ConfigIndex, &d.SAI}
		for range 2 {
			*rapid.SampledFrom(fields).Draw(t, "field") = rapid.OneOf(rapid.Int(), rapid.IntRange(0, 1024), rapid.IntRange(0, 3)).Draw(t, "value")
		}
		refused := u.Receive(0, d) != nil
		grants := starts(u, 0, 20)
		require.Equal(t, refused, len(grants) == 0)
		for _, g := range grants {
			accepted++
			require.False(t, slices.ContainsFunc(g.Resources[:g.Count], func(r uplink.Resource) bool {
				return r.Subchannel < 0 || r.Subchannel+g.Subchannels > 5 || r.RBSet < 0 || r.RBSet+g.RBSets > 3
			}))
		}
	})
	require.Positive(t, accepted)
}
