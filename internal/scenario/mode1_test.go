package scenario

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/sched/arbitration"
	"github.com/slphy/slphy/internal/sched/sender"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/uplink"
	"github.com/slphy/slphy/ue"
)

// cell is a sender in mode 1 and a receiver, on a clear channel at 30 kHz. Slot 0 is reserved and slot 3
// has an S-SSB, so the PSFCHs are in the even slots from 4. K_SL and k are 3 more than their fields.
type cell struct {
	ms             int
	config, top    string
	both, set      string // parameters of both UEs, and of the sender
	sender, others string // further keys of the sender, and further UEs
	traffic        string
}

const packets = "{destination: 2, priority: 3, bytes: 20, period: 2ms}"

func (c cell) load(t *testing.T) *configs.Scenario {
	t.Helper()
	path := filepath.Join(t.TempDir(), "cell.yaml")
	text := fmt.Sprintf("{version: 1, duration: %dms, snr: 30dB, config: %s, set: {%s}, ues: [{name: sender, role: syncref, set: {%s}, traffic: [%s], %s}, %s], %s}",
		c.ms, cmp.Or(c.config, "n47-10mhz"), c.both, strings.TrimSuffix("mode: 1, "+c.set, ", "), cmp.Or(c.traffic, packets), c.sender, cmp.Or(c.others, "{name: receiver}"), c.top)
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return load(t, path)
}

// trace is what the sender did, and what the others received.
type trace struct {
	grants           []sched.Granted
	reports          []uplink.Report
	sent, heard      []ue.Event
	drops            []string
	arrived, retried int
}

func follow(t *testing.T, s *configs.Scenario, seed uint64) (r trace) {
	t.Helper()
	events, _ := play(t, s, seed)
	for _, e := range events {
		switch own := e.UE == "sender"; {
		case e.Type == ue.EventGrant:
			if r.grants = append(r.grants, e.Grant); !e.Grant.New && e.Grant.Err == nil {
				r.retried++
			}
		case e.Type == ue.EventUplinkReport:
			r.reports = append(r.reports, e.Report)
		case e.Type == ue.EventPSCCH && own:
			r.sent = append(r.sent, e)
		case e.Type == ue.EventPSCCH:
			r.heard = append(r.heard, e)
		case e.Type == ue.EventDrop && own:
			r.drops = append(r.drops, e.Reason)
		case e.Type == ue.EventPacket && !own:
			r.arrived++
		}
	}
	return r
}

// said writes each report as SLOT:BITS/PRIORITY, with ! after one that was not sent.
func (r trace) said() string {
	var all []string
	for _, one := range r.reports {
		all = append(all, fmt.Sprintf("%d:%v/%d%s", one.Slot, one.Bits, one.Priority, map[bool]string{true: "!"}[one.Err != nil]))
	}
	return strings.Join(all, " ")
}

func (r trace) bits() (all string) {
	for _, one := range r.reports {
		all += one.Bits.String()
	}
	return all
}

func slots(events []ue.Event) (all []int) {
	for _, e := range events {
		all = append(all, 20*e.DFN+e.Slot)
	}
	return all
}

func TestMode1ScenarioGrantsAgainAfterEachNACK(t *testing.T) {
	for seed := uint64(1); seed <= 3; seed++ {
		s := load(t, "mode1")
		s.Duration = 200 * time.Millisecond
		r := follow(t, s, seed)
		nacks := strings.Count(r.bits(), "0")
		require.Greater(t, nacks, 3)
		require.GreaterOrEqual(t, strings.Count(r.bits(), "1"), 15)
		require.InDelta(t, nacks, r.retried, 3, "all but a block's last NACK, and the run's")
		require.GreaterOrEqual(t, r.arrived, 17)
		require.True(t, slices.ContainsFunc(r.reports, func(one uplink.Report) bool { return one.OnPUSCH }))
		if seed == 1 {
			require.Equal(t, r, follow(t, s, seed))
		}
	}
}

func TestLostDCIsCostNoPacket(t *testing.T) {
	for _, codebook := range []string{"dynamic", "semiStatic"} {
		r := follow(t, cell{
			ms: 100, set: "pdsch-HARQ-ACK-Codebook: " + codebook, traffic: "{destination: 2, priority: 3, bytes: 20, period: 2ms, count: 30}",
			sender: "baseStation: {period: 2ms, loss: 0.25, reportEvery: 7, puschEvery: 2, maxGrants: 8}",
		}.load(t), 1)
		require.Equal(t, 30, r.arrived, codebook)
		require.Contains(t, r.bits(), "0")
		require.True(t, slices.ContainsFunc(r.reports, func(one uplink.Report) bool { return one.Bits.Len() > 2 && one.PUCCH.Format == 2 }), codebook)
		for _, g := range r.grants {
			require.NotErrorIs(t, g.Err, sender.ErrTaken)
		}
	}
}

func TestScriptedGrantsGiveTheReportsOfTheText(t *testing.T) {
	// The PSSCH is in slot 13 and its PSFCH in 16, so k = 4 reports in 20.
	const grant, away = "{slot: 10, timing: 1}", "{name: receiver, start: 1s}"
	const pair = "{name: b, set: {groups: [9], memberId: 1}}, {name: c, set: {groups: [9], memberId: 2}}"
	const blind = "{cast: broadcast, priority: 5, bytes: 20, count: 1}"
	for name, c := range map[string]struct {
		cell
		grants, want string
	}{
		"unicast ACK":            {cell{}, grant, "20:1/3"},
		"unicast silence":        {cell{others: away}, grant, "20:0/3"},
		"groupcast ACK":          {cell{others: pair, traffic: "{cast: groupcast, destination: 9, members: [1, 2], priority: 2, bytes: 20}"}, grant, "20:1/2"},
		"a member is silent":     {cell{others: pair, traffic: "{cast: groupcast, destination: 9, members: [1, 2, 3], priority: 2, bytes: 20}"}, grant, "20:0/2"},
		"NACK only, silence":     {cell{others: away, traffic: "{cast: groupcast-nack, destination: 9, priority: 2, bytes: 20}"}, grant, "20:1/2"},
		"blind, done":            {cell{set: "blindTransmissions: 1", traffic: blind}, grant, "20:1/5"},
		"blind, wants a repeat":  {cell{set: "blindTransmissions: 2", traffic: blind}, grant + ", {slot: 20, timing: 1}", "20:0/5 30:1/5"},
		"unused":                 {cell{set: "lowestPriority: 6", traffic: "{destination: 2, bytes: 20, start: 1s}"}, grant, "20:1/6"},
		"no PUCCH":               {cell{}, "{slot: 10}", ""},
		"PSSCH dropped":          {cell{sender: "timetable: [{kind: random-access, slots: [0.13]}],"}, grant, "20:0/3"},
		"PSFCH unheard":          {cell{sender: "timetable: [{kind: random-access, slots: [0.16]}],"}, grant, "20:0/3"},
		"retransmission":         {cell{sender: "timetable: [{kind: random-access, slots: [0.13]}],"}, grant + ", {slot: 20, timing: 1}", "20:0/3 30:1/3"},
		"nothing to retransmit":  {cell{}, grant + ", {slot: 20, timing: 1}", "20:1/3 30:1/8"},
		"another size":           {cell{others: away}, grant + ", {slot: 20, timing: 1, friv: 2}", "20:0/3 30:0/3"},
		"two grants in one slot": {cell{}, grant + ", {slot: 10, timing: 1, process: 1, sai: 1}, {slot: 20, timing: 1, process: 1}", "20:10/3 30:1/3"},
		"a missed DCI":           {cell{}, "{slot: 10, timing: 1, sai: 1}", "20:01/3"},
		"the SAI of a PUSCH":     {cell{}, "{type: uplink, slot: 15, uplinkSlot: 20, sai: 2}, " + grant, "20:100/3"},
		// k from 10 to 3 covers the PSFCHs in 10, 12, 14 and 16; that in 16 is for the PSSCHs in 13 and 14.
		"Type-1":              {cell{set: "pdsch-HARQ-ACK-Codebook: semiStatic"}, "{slot: 10, timing: 1, sai: 1}", "20:00000010/3"},
		"uplink at 15 kHz":    {cell{set: "uplinkSubcarrierSpacing: 15"}, grant, "12:1/3"},
		"uplink at 60 kHz":    {cell{set: "uplinkSubcarrierSpacing: 60"}, grant, "37:1/3"},
		"downlink at 15 kHz":  {cell{set: "downlinkSubcarrierSpacing: 15"}, "{slot: 5, timing: 1}", "20:1/3"},
		"downlink at 120 kHz": {cell{set: "downlinkSubcarrierSpacing: 120"}, "{slot: 45, timing: 1}", "22:1/3"},
	} {
		t.Run(name, func(t *testing.T) {
			c.ms, c.sender = 16, c.sender+"grants: ["+c.grants+"]"
			require.Equal(t, c.want, follow(t, c.load(t), 1).said())
		})
	}
}

func TestEachSCIReservesTheRestOfItsGrant(t *testing.T) {
	// One sub-channel from 1 and from 0 is FRIV 1, and offsets 2 and 7 are TRIV 153 (TS 38.214 8.1.5).
	r := follow(t, cell{
		ms: 16, both: "sl-MaxNumPerReserve: 3", set: "blindTransmissions: 3", traffic: "{cast: broadcast, bytes: 20, count: 1}",
		sender: "grants: [{slot: 10, timing: 1, friv: 1, triv: 153}]",
	}.load(t), 1)
	require.Equal(t, []int{13, 15, 20}, slots(r.heard))
	var got [][3]int
	for _, e := range r.heard {
		got = append(got, [3]int{e.PSCCH.Subchannel, e.PSCCH.FRIV, e.PSCCH.TRIV})
	}
	require.Equal(t, [][3]int{{0, 1, 153}, {1, 0, 5}, {0, 0, 0}}, got)
	require.Equal(t, "26:1/8", r.said())
}

func TestConfiguredGrants(t *testing.T) {
	// 20350 pool slots in 10240 ms make 5 ms 10 of them. Pool slot 11 is slot 13.
	const type1 = "sl-ConfiguredGrantConfigList: [{sl-PeriodCG: ms5, sl-TimeOffsetCG-Type1: 11, sl-N1PUCCH-AN: 5, sl-NrOfHARQ-Processes: 2, sl-HARQ-ProcID-offset: 4, lowestPriority: 7}]"
	r := follow(t, cell{ms: 21, set: type1, traffic: "{destination: 2, priority: 3, bytes: 20, period: 1ms, count: 2}"}.load(t), 1)
	require.Equal(t, []int{13, 23}, slots(r.heard))
	require.Equal(t, "20:1/3 30:1/3 40:1/7", r.said())
	require.Equal(t, []int{5, 4, 5, 5}, []int{r.grants[0].Process, r.grants[1].Process, r.grants[2].Process, r.reports[0].PUCCH.ID})

	const type2 = "sl-ConfiguredGrantConfigList: [{type: 2, sl-ConfigIndexCG: 3, sl-PeriodCG: 5, sl-N1PUCCH-AN-Type2: 6}]"
	const cs = "csRnti: true, configIndex: 3, "
	r = follow(t, cell{ms: 25, set: type2, sender: "grants: [{" + cs + "slot: 10, timing: 1, subchannel: 1}, {" + cs + "slot: 30, process: 15, friv: 3}]"}.load(t), 1)
	require.Equal(t, []int{13, 23}, slots(r.heard))
	require.Equal(t, "20:1/3 30:1/3", r.said())
	require.Equal(t, []int{1, 6}, []int{r.heard[1].PSCCH.Subchannel, r.reports[1].PUCCH.ID})

	// A base station activates type 2, and answers a period's NACK under SL-CS-RNTI.
	for _, list := range []string{strings.Replace(type1, "ms5", "20", 1), strings.Replace(type2, "CG: 5", "CG: 20", 1)} {
		r = follow(t, cell{ms: 20, set: list, others: "{name: receiver, start: 1s}", sender: "baseStation: {period: 1s, maxGrants: 2}"}.load(t), 1)
		period := r.grants[slices.IndexFunc(r.grants, func(g sched.Granted) bool { return g.Periodic })]
		require.True(t, slices.ContainsFunc(r.grants, func(g sched.Granted) bool {
			return !g.New && g.Err == nil && g.Process == period.Process && g.ConfigIndex == period.ConfigIndex
		}), list)
	}
}

func TestUplinkAgainstTheSidelink(t *testing.T) {
	// The first grant's report, of priority 3, falls on the second's PSSCH in slot 20.
	const grants = "grants: [{slot: 10, timing: 1}, {slot: 17, timing: 1, process: 1}"
	const pusch = ", {type: uplink, slot: 16, uplinkSlot: 20}"
	for _, c := range []struct {
		priority        int
		set, more, want string
	}{
		{4, "", "", "20:1/3 26:0/4"},
		{3, "", "", "20:1/3! 26:1/3"},
		{2, "", "", "20:1/3! 26:1/2"},
		{4, "simultaneousUplink: true", "", "20:1/3 26:1/4"},
		{2, "sl-PriorityThreshold: 2", pusch, "20:1/3 26:0/2"},
		{4, "sl-PriorityThreshold: 5", pusch, "20:1/3! 26:1/4"},
	} {
		r := follow(t, cell{
			ms: 14, set: c.set + map[bool]string{true: ", "}[c.set != ""] + longPUCCH, sender: grants + c.more + "]",
			traffic: fmt.Sprintf("{destination: 2, priority: 3, bytes: 20, count: 1}, {destination: 2, priority: %d, bytes: 20, count: 1, start: 8ms}", c.priority),
		}.load(t), 1)
		require.Equal(t, c.want, r.said(), c)
		require.Equal(t, strings.Contains(c.want, ":0"), slices.Contains(r.drops, arbitration.ErrUplink.Error()), c)
		require.Equal(t, strings.Contains(c.want, "!"), slices.Contains(r.drops, arbitration.ErrOverUL.Error()), c)
	}
}

const longPUCCH = "pucchResources: [{format: 1, startingSymbolIndex: 0, nrofSymbols: 14}], pucchResourceSets: [{resourceList: [0]}]"

func TestGrantsInSharedSpectrum(t *testing.T) {
	const interlaced = "sl-TransmissionStructureForPSCCHandPSSCH: interlaceRB, sl-NumPSFCH-Occasions: 2"
	c := cell{
		ms: 20, config: "n46-40mhz", both: interlaced, sender: "grants: [{slot: 10, timing: 1, rbSet: 1, subchannel: 2}]",
		set: "sl-ConfiguredGrantConfigList: [{sl-TimeOffsetCG-Type1: 23, sl-StartRBsetCG-Type1: 1, sl-N1PUCCH-AN: 0}]",
	}
	r := follow(t, c.load(t), 1)
	require.Equal(t, []int{13, 25}, slots(r.heard))
	require.Equal(t, []int{1, 2, 1}, []int{r.heard[0].PSCCH.RBSet, r.heard[0].PSCCH.Subchannel, r.heard[1].PSCCH.RBSet})
	require.Equal(t, "22:1/3 34:1/3", r.said(), "k counts from the second occasion")

	c.top = "interferers: [{level: -40dBm, bandwidth: 36MHz, burst: 100ms, gap: 10us, start: 3ms}]"
	r = follow(t, c.load(t), 1)
	require.Empty(t, r.sent)
	require.Equal(t, "22:0/3 34:0/3", r.said())
}

func TestRefusedGrantsSayWhy(t *testing.T) {
	r := follow(t, cell{ms: 12, set: "sl-PSFCH-ToPUCCH: [4, 1], sl-DCI-ToSL-Trans: [3, 1]", sender: `grants: [{slot: 4, timing: 1}, {slot: 5, timeGap: 1}, {slot: 6, timeGap: 2},
		{slot: 7, subchannel: 2}, {slot: 8, triv: 40}, {slot: 9, rbSet: 1}, {slot: 10, csRnti: true}, {type: uplink, slot: 11, uplinkSlot: 3}]`}.load(t), 1)
	require.Empty(t, r.sent)
	require.Empty(t, r.reports)
	for i, want := range []string{"T_prep", "T_proc", "timeGap must be 0 to 1", "sub-channels", "time resource assignment", "RB sets", "no configured grant", "0 to 32"} {
		require.ErrorContains(t, r.grants[i].Err, want)
	}
}

func TestGrantTakesAnyOrderAndNow(t *testing.T) {
	s := cell{ms: 20, set: "downlinkSubcarrierSpacing: 15"}.load(t)
	var first []nr.Slot
	run, err := New(s, 1, func(e ue.Event) {
		if e.Type == ue.EventGrant {
			require.NoError(t, e.Grant.Err)
			first = append(first, e.Grant.Resources[0].Slot)
		}
	})
	require.NoError(t, err)
	u := run.UEs[0]
	require.ErrorIs(t, run.UEs[1].Grant(sched.Downlink{}), ue.ErrMode2)
	for i, slot := range []nr.Slot{1 << 30, 15, 5} {
		require.NoError(t, u.Grant(sched.Downlink{DCI: uplink.DCI{Slot: slot, Process: i}}))
	}
	for slot, _ := u.Slot(); slot != 21; slot, _ = u.Slot() {
		_, err := run.Step()
		require.NoError(t, err)
	}
	require.NoError(t, u.Grant(sched.Downlink{DCI: uplink.DCI{Process: 3}, Now: true}))
	require.NoError(t, run.Finish(t.Context(), nil))
	require.Equal(t, []nr.Slot{13, 25, 33}, first)

	for range ue.MaxGrants - 1 {
		require.NoError(t, u.Grant(sched.Downlink{}))
	}
	require.ErrorIs(t, u.Grant(sched.Downlink{}), ue.ErrGrantsFull)
}

func TestGrantsDoNotAllocateInTheUE(t *testing.T) {
	run, err := New(cell{}.load(t), 1, func(ue.Event) {})
	require.NoError(t, err)
	for i := range 100 {
		require.NoError(t, run.UEs[0].Grant(sched.Downlink{DCI: uplink.DCI{Slot: nr.Slot(4 * i), Process: i % 16, NDI: i / 16 % 2, Timing: i % 9}}))
		require.NoError(t, run.UEs[0].Grant(sched.Downlink{IsUplink: true, PUSCH: uplink.PUSCH{Slot: nr.Slot(4 * i), UplinkSlot: nr.Slot(4*i + 5), SAI: new(1)}}))
	}
	var now, until time.Duration
	require.Zero(t, testing.AllocsPerRun(1, func() {
		for until += 80 * time.Millisecond; now < until && err == nil; {
			now, err = run.Step()
		}
	}))
	require.NoError(t, err)
	require.Greater(t, run.UEs[0].Summary().UplinkReports, 50)
}
