package scheduler_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/sched/arbitration"
	"github.com/slphy/slphy/internal/sched/scheduler"
	"github.com/slphy/slphy/internal/sched/selector"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/sched/sensing"
	"github.com/slphy/slphy/sched/syncref"
)

// device is a UE's schedulers without a radio. By default slot 3 has the S-SSB, and slots 1, 4, 6, 8
// and so on have the PSFCH.
type device struct {
	scheduler.Group
	carriers []*configs.Config
}

func newDevice(t require.TestingT, sets ...string) *device {
	// Lists of entries go in a file.
	file, flags := "version: 1\nextends: n47-20mhz\n", []string{"blindTransmissions=1", "sl-MultiReserveResource=true", "sl-ResourceReservePeriodList=[0, 100]"}
	for _, set := range sets {
		if strings.Contains(set, "{") {
			file += strings.Replace(set, "=", ": ", 1) + "\n"
		} else {
			flags = append(flags, set)
		}
	}
	c, err := configs.Parse("test.yaml", []byte(file), flags...)
	require.NoError(t, err)
	for _, one := range c.All() {
		one.Traffic = make([]sched.Traffic, 4) // room for the flows that pin a PSSCH to its slot
	}
	return &device{carriers: c.All()}
}

func (d *device) start(syncSource bool, seed uint64) *device {
	for _, c := range d.carriers {
		plan := scheduler.NewPlan()
		d.Group = append(d.Group, scheduler.Member{Scheduler: scheduler.New(c.Config, syncSource, seed), Plan: &plan})
	}
	return d
}

// scripted gives a PSFCH in slot 16.
func scripted(subchannel, priority int, value feedback.Value) []sched.Entry {
	e := sched.Entry{Slots: []nr.Slot{14}, Priority: priority, Members: []int{0}, Values: []feedback.Value{value}, Conflict: value == feedback.Conflict}
	e.Subchannel, e.Subchannels = subchannel, 1
	return []sched.Entry{e}
}

// pin queues a broadcast for a slot.
func (d *device) pin(t *testing.T, carrier int, slot nr.Slot, priority, bytes int) {
	t.Helper()
	c, s := d.carriers[carrier], d.Group[carrier].Scheduler
	p := sched.Packet{Data: make([]byte, bytes), Cast: nr.Broadcast, Priority: priority}
	b, err := c.Block(&p, bytes)
	require.NoError(t, err)
	at := sensing.Resource{}
	at.Slot, _ = s.Slots.Index(slot)
	at.Place, _, err = c.Link.Fit(&c.Data, b.Format, b.Bytes)
	require.NoError(t, err)
	b.Flow, b.Period, b.Pinned = 1+int(slot)%4, 100, []sensing.Resource{at}
	require.NoError(t, s.Send(&p, b, 0))
}

// step plans a slot, all of which goes out, and shows each of its two steps to see.
func (d *device) step(slot nr.Slot, see func()) {
	for _, plan := range []func(){func() { d.Plan(slot) }, d.PlanFeedback} {
		plan()
		see()
		for _, m := range d.Group {
			m.Scheduler.Done(m.Plan)
		}
	}
}

var shortReasons = map[error]string{
	arbitration.ErrUplink: "for the uplink", arbitration.ErrLTE: "for LTE", arbitration.ErrOverUL: "for the sidelink", arbitration.ErrOverLTE: "for NR",
	arbitration.ErrNoPower: "for lack of power", scheduler.ErrUplinkPower: "for the uplink's power", scheduler.ErrCarrierPower: "for the carriers' power",
	scheduler.ErrHalfDuplex: "for half duplex", scheduler.ErrPSFCHPower: "for other PSFCHs", scheduler.ErrCarrierSends: "for another carrier",
	scheduler.ErrAnchorPower: "outside the anchor", scheduler.ErrSearching: "to search",
}

// story tells what happens up to a slot, in lines such as "16 c0 pssch 23.0".
func (d *device) story(last nr.Slot) (lines []string) {
	for slot := range last + 1 {
		d.step(slot, func() {
			for i, m := range d.Group {
				tell := func(format string, args ...any) {
					lines = append(lines, fmt.Sprintf("%d c%d ", slot, i)+fmt.Sprintf(format, args...))
				}
				p := m.Plan
				for _, drop := range p.Drops {
					tell("drops %s%s %s", drop.Channel, map[bool]string{true: " rx"}[drop.Reception], shortReasons[drop.Reason])
				}
				if channel, sends := p.Sends(); sends {
					each := map[sched.Channel]nr.DBm{sched.ChannelSSB: p.SSB.Power, sched.ChannelPSSCH: p.PSSCHPower, sched.ChannelPSFCH: p.PSFCHPower}[channel]
					cut := map[power.Limit]string{power.ByCarriers: " by carriers", power.ByUplink: " by uplink", power.ByLTE: " by LTE", power.ByCBR: " by load"}[p.Limit]
					tell("%s %.1f%s", strings.Repeat(string(channel)+"+", max(len(p.PSFCHs), 1)-1)+string(channel), each, cut)
				}
				if len(p.Expected) > 0 {
					tell("hears psfch")
				}
				if p.UplinkCut {
					tell("cuts uplink to %.1f", p.UplinkPower)
				}
			}
		})
	}
	return lines
}

const twoCarriers = "carriers=[{frequency: 5880MHz}]"

// Slot 16 is 0.16, the earlier in its subframe. Priorities of 0 stand for none.
func TestPrioritiesInASlot(t *testing.T) {
	const quiet = "sl-MaxTransPower=21 simultaneousUplink=true"
	for name, c := range map[string]struct {
		sets, timetable              string
		pssch, next, answer, expects int
		want                         string
	}{
		"below the threshold":    {timetable: "", pssch: 3, want: "16 c0 drops uplink for the sidelink; 16 c0 pssch 23.0"},
		"at the threshold":       {timetable: "", pssch: 4, want: "16 c0 drops pssch for the uplink"},
		"URLLC, no threshold":    {timetable: "kind: urllc", pssch: 1, want: "16 c0 drops pssch for the uplink"},
		"URLLC":                  {sets: "sl-PriorityThreshold-UL-URLLC=2", timetable: "kind: urllc", pssch: 1, want: "16 c0 drops uplink for the sidelink; 16 c0 pssch 23.0"},
		"random access":          {timetable: "kind: random-access", answer: 1, want: "16 c0 drops psfch for the uplink"},
		"a more urgent report":   {timetable: "kind: report, priority: 1", expects: 2, want: "16 c0 drops psfch rx for the uplink"},
		"a less urgent report":   {timetable: "kind: report, priority: 7", expects: 6, want: "16 c0 drops uplink for the sidelink; 16 c0 hears psfch"},
		"only what overlaps":     {timetable: "symbols: [10, 11]", pssch: 5, answer: 5, want: "16 c0 pssch 23.0; 16 c0 drops psfch for the uplink"},
		"the guard is free":      {timetable: "symbols: [10, 10]", pssch: 5, answer: 5, want: "16 c0 pssch 23.0; 16 c0 psfch 23.0"},
		"one urgent PSFCH":       {pssch: 8, answer: 1, want: "16 c0 drops uplink for the sidelink; 16 c0 pssch 23.0; 16 c0 psfch 23.0"},
		"one urgent reception":   {pssch: 8, expects: 1, want: "16 c0 drops uplink for the sidelink; 16 c0 pssch 23.0; 16 c0 hears psfch"},
		"LTE is more urgent":     {timetable: "kind: lte-tx, priority: 2", pssch: 3, next: 3, want: "16 c0 drops pssch for LTE; 17 c0 drops pssch for LTE"},
		"one NR slot beats LTE":  {timetable: "kind: lte-tx, priority: 2", pssch: 3, next: 1, want: "16 c0 drops lte for NR; 16 c0 pssch 23.0; 17 c0 pssch 23.0"},
		"LTE sends, NR receives": {timetable: "kind: lte-tx, priority: 2", expects: 3, want: "16 c0 drops psfch rx for LTE"},
		"LTE receives, NR sends": {timetable: "kind: lte-rx, priority: 2", answer: 1, want: "16 c0 drops lte rx for NR; 16 c0 psfch 23.0"},
		"both receive":           {timetable: "kind: lte-rx, priority: 2", pssch: 3, expects: 1, want: "16 c0 drops pssch for LTE; 16 c0 hears psfch"},
		"both links fit":         {sets: quiet, timetable: "power: 18", pssch: 8, expects: 8, want: "16 c0 pssch 21.0; 16 c0 hears psfch"},
		"the sidelink is cut":    {sets: quiet, timetable: "power: 21", pssch: 8, answer: 8, want: "16 c0 pssch 18.7 by uplink; 16 c0 psfch 18.7 by uplink"},
		"the uplink is cut once": {sets: quiet, timetable: "power: 21", pssch: 1, answer: 1, want: "16 c0 pssch 21.0; 16 c0 cuts uplink to 18.7; 16 c0 psfch 21.0"},
		"the uplink takes all":   {sets: quiet, pssch: 8, want: "16 c0 drops pssch for the uplink's power"},
		"the sidelink takes all": {sets: "simultaneousUplink=true", pssch: 1, answer: 1, want: "16 c0 drops uplink for lack of power; 16 c0 pssch 23.0; 16 c0 psfch 23.0"},
		"a weak uplink that wins": {
			sets: quiet, timetable: "symbols: [0, 3]}, {slots: [0.16], kind: random-access, power: 21, symbols: [5, 8]", pssch: 1,
			want: "16 c0 pssch 18.7 by uplink; 16 c0 cuts uplink to 21.0",
		},
	} {
		d := newDevice(t, append(strings.Fields(c.sets), "sl-PriorityThreshold=4", "timetable=[{slots: [0.16], "+c.timetable+"}]")...)
		if c.answer > 0 {
			d.carriers[0].Script.Answer = scripted(0, c.answer, feedback.ACK)
		}
		if c.expects > 0 {
			d.carriers[0].Script.Expect = scripted(0, c.expects, feedback.ACK)
		}
		d.start(false, 1)
		for i, priority := range []int{c.pssch, c.next} {
			if priority > 0 {
				d.pin(t, 0, nr.Slot(16+i), priority, 20)
			}
		}
		require.Equal(t, c.want, strings.Join(d.story(17), "; "), name)
	}
}

func TestEveryReasonNamesItsClause(t *testing.T) {
	for reason := range shortReasons {
		require.Regexp(t, `\(TS 38\.\d+ [\d.]+\)$`, reason.Error())
	}
}

func TestBlocksAgainstUplinkAndLTE(t *testing.T) {
	for entry, want := range map[string][2]string{
		"kind: lte-tx, priority: 2": {"3 c0 drops ssb for LTE", "3 c0 drops ssb rx for LTE"},
		"kind: lte-tx, priority: 4": {"3 c0 drops lte for NR; 3 c0 ssb 23.0", "3 c0 drops lte for NR"},
		"kind: lte-rx, priority: 2": {"3 c0 drops ssb for LTE", ""},
		"kind: uplink":              {"3 c0 drops uplink for the sidelink; 3 c0 ssb 23.0", "3 c0 drops uplink for the sidelink"},
		"kind: urllc":               {"3 c0 drops ssb for the uplink", "3 c0 drops ssb rx for the uplink"},
	} {
		for i, sends := range []bool{true, false} {
			d := newDevice(t, "sl-SSB-PriorityNR=3", "sl-PriorityThreshold=4", "timetable=[{slots: [0.3], "+entry+"}]").start(sends, 1)
			if !sends {
				d.Group[0].Scheduler.SetReference(selector.Reference{Kind: syncref.UE}, selector.Identity{}, false)
			}
			require.Equal(t, want[i], strings.Join(d.story(4), "; "), entry)
		}
	}
	d := newDevice(t, "sl-TimeOffsetSSB=17", "timetable=[{slots: [0.16], kind: lte-tx, priority: 4}]").start(true, 1)
	d.pin(t, 0, 16, 8, 20)
	require.Equal(t, []string{"16 c0 drops lte for NR", "16 c0 pssch 23.0", "17 c0 ssb 23.0"}, d.story(18), "a block later in the subframe counts")
}

func TestLaterSlotOfAnLTESubframeIsNoLouder(t *testing.T) {
	const lte = "timetable=[{slots: [9.0], kind: lte-rx}]"
	// 20 bytes take one sub-channel, and so 13 dBm; 150 take two.
	for name, c := range map[string]struct {
		set   string
		slot  nr.Slot
		bytes [2]int
		want  []string
	}{
		"louder":           {lte, 16, [2]int{20, 150}, []string{"16 c0 pssch 13.0", "17 c0 pssch 13.0 by LTE"}},
		"quieter":          {lte, 16, [2]int{150, 20}, []string{"16 c0 pssch 16.0", "17 c0 pssch 13.0"}},
		"another subframe": {lte, 17, [2]int{20, 150}, []string{"17 c0 pssch 13.0", "18 c0 pssch 16.0"}},
		"without LTE":      {"timetable=[{slots: [9.0]}]", 16, [2]int{20, 150}, []string{"16 c0 pssch 13.0", "17 c0 pssch 16.0"}},
	} {
		d := newDevice(t, c.set, "dl-P0-PSSCH-PSCCH=-80", "dlPathloss=80").start(false, 1)
		d.pin(t, 0, c.slot, 1, c.bytes[0])
		d.pin(t, 0, c.slot+1, 1, c.bytes[1])
		require.Equal(t, c.want, d.story(19), name)
	}
}

func TestLoadLimitsPowerByPriority(t *testing.T) {
	for busy, want := range map[int][]string{1: {"16 c0 pssch 23.0", "17 c0 pssch 20.0 by load"}, 3: {"16 c0 pssch 15.0 by load", "17 c0 pssch 5.0 by load"}} {
		d := newDevice(t, "sl-ThreshS-RSSI-CBR=-90", "sl-CBR-PriorityTxConfigList=[{sl-PriorityThreshold: 3, sl-CBR-RangeConfigList: [0.5, 1], sl-MaxTxPower: [30, 15]},"+
			" {sl-PriorityThreshold: 8, sl-CBR-RangeConfigList: [0.5, 1], sl-MaxTxPower: [20, 5]}]").start(false, 1)
		d.Group[0].Scheduler.Congestion.Measure(2, append(slices.Repeat([]nr.DBm{-80}, busy), slices.Repeat([]nr.DBm{-100}, 5-busy)...))
		d.pin(t, 0, 16, 3, 20)
		d.pin(t, 0, 17, 4, 20)
		require.Equal(t, want, d.story(18))
	}
}

func TestCarriersSharePcmaxByPriority(t *testing.T) {
	for name, c := range map[string]struct {
		sets       []string
		priorities []int
		want       []string
	}{
		"both fit":   {[]string{twoCarriers, "sl-MaxTransPower=19"}, []int{6, 2}, []string{"16 c0 pssch 19.0", "16 c1 pssch 19.0"}},
		"one is cut": {[]string{twoCarriers, "sl-MaxTransPower=21"}, []int{6, 2}, []string{"16 c0 pssch 18.7 by carriers", "16 c1 pssch 21.0"}},
		"a tie":      {[]string{twoCarriers}, []int{2, 2}, []string{"16 c0 pssch 23.0", "16 c1 drops pssch for the carriers' power"}},
		"with MPR":   {[]string{twoCarriers, "sl-MaxTransPower=17", "mpr=true"}, []int{2, 6}, []string{"16 c0 pssch 17.0", "16 c1 pssch 13.2 by carriers"}},
		"three": {
			[]string{"carriers=[{frequency: 5880MHz}, {frequency: 5860MHz}]", "sl-MaxTransPower=21"}, []int{4, 8, 1},
			[]string{"16 c0 pssch 18.7 by carriers", "16 c1 drops pssch for the carriers' power", "16 c2 pssch 21.0"},
		},
	} {
		d := newDevice(t, c.sets...).start(false, 1)
		for i, priority := range c.priorities {
			d.pin(t, i, 16, priority, 20)
		}
		require.Equal(t, c.want, d.story(17), name)
	}
	require.Equal(t, []string{"3 c0 ssb 20.0 by carriers", "3 c1 ssb 20.0 by carriers"}, newDevice(t, twoCarriers).start(true, 1).story(4))

	d := newDevice(t, twoCarriers).start(true, 1)
	d.Group[1].Scheduler.SetReference(selector.Reference{Kind: syncref.UE}, selector.Identity{}, false)
	require.Equal(t, []string{"3 c0 ssb 23.0", "3 c1 drops ssb rx for another carrier"}, d.story(4))
}

func TestPSFCHsOfAllCarriersAreWeighedTogether(t *testing.T) {
	ack := func(priorities ...int) (all []sched.Entry) {
		for i, priority := range priorities {
			all = append(all, scripted(i, priority, feedback.ACK)...)
		}
		return all
	}
	for name, c := range map[string]struct {
		sets    []string
		scripts [2]sched.Script
		want    []string
	}{
		"the same power": {nil, [2]sched.Script{{Answer: ack(1, 2)}, {Answer: ack(3)}}, []string{"16 c0 psfch+psfch 18.2", "16 c1 psfch 18.2"}},
		"one count": {
			[]string{"psfch-TxNumber=4"}, [2]sched.Script{{Answer: ack(1, 7, 2)}, {Answer: ack(3, 4)}},
			[]string{"16 c0 drops psfch for other PSFCHs", "16 c0 psfch+psfch 17.0", "16 c1 psfch+psfch 17.0"},
		},
		"one direction": {nil, [2]sched.Script{{Answer: ack(3)}, {Expect: ack(2)}}, []string{"16 c0 drops psfch for half duplex", "16 c1 hears psfch"}},
		"HARQ-ACK before conflict information": {
			[]string{"sl-PSFCH-RB-Set=0-39", "sl-RB-SetPSFCH=40-49"}, [2]sched.Script{{Answer: ack(8)}, {Expect: scripted(0, 1, feedback.Conflict)}},
			[]string{"16 c0 psfch 23.0", "16 c1 drops psfch rx for half duplex"},
		},
		"conflict information on both sides": {
			[]string{"sl-PSFCH-RB-Set=0-39", "sl-RB-SetPSFCH=40-49"}, [2]sched.Script{{Answer: scripted(0, 5, feedback.Conflict)}, {Expect: scripted(0, 4, feedback.Conflict)}},
			[]string{"16 c0 drops psfch for half duplex", "16 c1 hears psfch"},
		},
		"one priority against the uplink": {
			[]string{"sl-PriorityThreshold=4", "timetable=[{slots: [0.16]}]"}, [2]sched.Script{{Expect: ack(8)}, {Expect: ack(1)}},
			[]string{"16 c0 drops uplink for the sidelink", "16 c0 hears psfch", "16 c1 hears psfch"},
		},
	} {
		d := newDevice(t, append(c.sets, twoCarriers)...)
		d.carriers[0].Script, d.carriers[1].Script = c.scripts[0], c.scripts[1]
		require.Equal(t, c.want, d.start(false, 1).story(17), name)
	}
}

func TestBlocksOutsideTheAnchorNeedPower(t *testing.T) {
	shared := []string{"band=n46", "frequency=5190MHz", "bandwidth=40MHz", "ssbNonAnchorStartPRBs=[70]"}
	require.Equal(t, []string{"3 c0 drops ssb outside the anchor", "3 c0 ssb 20.0"}, newDevice(t, shared...).start(true, 1).story(4))
	require.Equal(t, []string{"3 c0 ssb 17.0"}, newDevice(t, append(shared, "sl-SSSBPowerOffsetOfAnchorRBSet=value2")...).start(true, 1).story(4))
}

func TestOwnClockLeavesOutOneBlockIn16(t *testing.T) {
	missing := func(kind syncref.Kind, id nr.SLSSID) (blocks []int) {
		d, n := newDevice(t, "allocation2-sl-TimeOffsetSSB=23").start(false, 1), 0
		s, p := d.Group[0].Scheduler, d.Group[0].Plan
		s.SetReference(selector.Reference{Kind: kind}, selector.Identity{ID: id, Allocation: 1}, true)
		for slot := range nr.Slot(32 * 320) {
			if s.Slots.Kind(slot) != pool.SSB {
				continue
			}
			if d.Plan(slot); slot%320%80 != 23 {
				require.False(t, p.SendSSB, "only in its own allocation")
			} else if n++; !p.SendSSB {
				require.Equal(t, []scheduler.Drop{{Channel: sched.ChannelSSB, Reason: scheduler.ErrSearching}}, p.Drops)
				blocks = append(blocks, n-1)
			}
		}
		return blocks
	}
	require.Empty(t, missing(syncref.GNSS, 0))
	got := missing(syncref.OwnClock, 400)
	require.Len(t, got, 4)
	for i, block := range got {
		require.Equal(t, i, block/16)
		require.NotZero(t, block%16)
	}
	require.NotEqual(t, got, missing(syncref.OwnClock, 416))
}

func milliwatts(p nr.DBm) float64 { return math.Pow(10, float64(p)/10) }
