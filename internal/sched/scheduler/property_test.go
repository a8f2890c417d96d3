package scheduler_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/sched/scheduler"
	"github.com/slphy/slphy/internal/sched/selector"
	"github.com/slphy/slphy/internal/seeded"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/coexist"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/sched/syncref"
)

// drawDevice draws limits, a pool, carriers, and one kind of activity beside the NR sidelink.
func drawDevice(t *rapid.T) *device {
	var sets []string
	draw := func(choices ...string) {
		if set := rapid.SampledFrom(choices).Draw(t, "set"); set != "" {
			sets = append(sets, set)
		}
	}
	number := func(name string, low, high int) {
		sets = append(sets, fmt.Sprint(name, "=", rapid.IntRange(low, high).Draw(t, name)))
	}
	draw("powerClass=3", "powerClass=2")
	draw("", "mpr=true")
	draw("", "sl-MaxTransPower=21", "sl-MaxTransPower=5", "sl-MaxTransPower=33")
	draw("", "dl-P0-PSSCH-PSCCH=-80")
	draw("", "dl-P0-PSFCH=-70")
	draw("", "dl-P0-PSBCH=-75")
	draw("psfch-TxNumber=4", "psfch-TxNumber=16")
	draw("sl-PSFCH-Period=1", "sl-PSFCH-Period=2", "sl-PSFCH-Period=4")
	draw("", "sl-TimeResource=1101100111", "sl-TimeResource=0010000110")
	draw("", twoCarriers, "carriers=[{frequency: 5880MHz}, {frequency: 5860MHz}]")
	draw("", "simultaneousUplink=true")
	draw("", "timetable=[{every: 3, power: 21}]", "timetable=[{every: 2, kind: urllc, symbols: [8, 13]}]", "timetable=[{every: 5, kind: random-access, power: 10}]",
		"timetable=[{every: 2, kind: lte-tx}]", "timetable=[{every: 3, kind: lte-rx}]")
	number("dlPathloss", 70, 100)
	number("sl-StartRB-Subchannel", 0, 11)
	number("sl-NumSubchannel", 2, 4)
	number("sl-PriorityThreshold", 1, 9)
	number("sl-SSB-PriorityNR", 1, 8)
	sets = append(sets, "sl-PSFCH-RB-Set=0-15", "allocation2-sl-TimeOffsetSSB=23")
	if slices.Contains(sets, "sl-NumSubchannel=3") {
		sets = append(sets, "sl-PSFCH-RB-Set=6-29")
	}
	d := newDevice(t, sets...).start(false, rapid.Uint64().Draw(t, "seed"))
	for _, m := range d.Group {
		m.Scheduler.SetReference(selector.Reference{Kind: syncref.UE}, selector.Identity{ID: 336, Allocation: 1}, true)
	}
	return d
}

// load offers a slot's random packets, and PSSCHs of others to answer.
func (d *device) load(t *rapid.T, random *rand.Rand, slot nr.Slot) {
	for i, m := range d.Group {
		c, s := d.carriers[i], m.Scheduler
		if p := (sched.Packet{Data: make([]byte, 1+random.IntN(120)), Destination: 9, Priority: 1 + random.IntN(8)}); s.CanSend() && random.IntN(3) == 0 {
			b, err := c.Block(&p, len(p.Data))
			require.NoError(t, err)
			require.NoError(t, s.Send(&p, b, slot))
		}
		for subchannel := range c.Data.Subchannels {
			if slot > 0 && s.Slots.Kind(slot-1) == pool.InPool && random.IntN(3) == 0 {
				heard := sci.Transmission{Slot: slot - 1, Subchannel: subchannel, SCI1: c.Link.SCI(&c.Data, sci.Format2A, sci.Place{Subchannel: subchannel, Subchannels: 1}, false)}
				heard.SCI1.Priority, heard.SCI2.SourceID, heard.SCI2.Feedback = 1+random.IntN(8), random.IntN(256), true
				require.NoError(t, s.Answer(&heard, true))
			}
		}
	}
}

// moment is one step of a slot.
type moment struct {
	*device
	feedback bool
	// other is the timetable's activity, at its present power, if it overlaps the step and still runs.
	other *coexist.Activity
}

// always checks each step of random UEs under load. check reports whether the step put the rule to
// the test, which some must.
func always(t *testing.T, check func(*rapid.T, moment) (telling bool)) {
	t.Helper()
	told := 0
	seeded.Check(t, func(t *rapid.T) {
		d, random := drawDevice(t), rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "traffic"), 0))
		var other *coexist.Activity
		for slot := range nr.Slot(90) {
			d.load(t, random, slot)
			var e coexist.Entry
			for _, e = range d.carriers[0].Coexist.Timetable {
				if isLTE := e.Kind.IsLTE(); !isLTE || slot%2 == 0 {
					if other = nil; !isLTE && int(slot)%e.Every == 0 || isLTE && int(slot/2)%e.Every == 0 {
						other = &coexist.Activity{Kind: e.Kind, Power: e.Power}
					}
				}
			}
			d.step(slot, func() {
				if other = d.follow(other); check(t, moment{d, d.Group[0].Plan.AtFeedback, other}) {
					told++
				}
			})
		}
	})
	require.Greater(t, told, 100)
}

// follow applies a step's drops and cuts to an activity.
func (d *device) follow(other *coexist.Activity) *coexist.Activity {
	for _, m := range d.Group {
		if slices.ContainsFunc(m.Plan.Drops, func(d scheduler.Drop) bool { return d.Channel == sched.ChannelUplink || d.Channel == sched.ChannelLTE }) {
			return nil
		}
		if m.Plan.UplinkCut {
			other.Power = m.Plan.UplinkPower
		}
	}
	return other
}

// sent is the power of a plan's present burst in milliwatts, and its Pcmax by TS 38.101-1 6.2E.4.1.
func sent(c *configs.Config, p *scheduler.Plan) (total float64, pcmax nr.DBm) {
	limits, mpr, eMax := &c.Power, nr.DB(0), c.Power.MaxTransPower
	switch channel, sends := p.Sends(); {
	case !sends:
	case channel == sched.ChannelSSB:
		total, mpr, eMax = milliwatts(p.SSB.Power), limits.MPR.SSB(c.Sync.Anchor()), limits.Class
	case channel == sched.ChannelPSSCH:
		total, mpr = milliwatts(p.PSSCHPower), limits.MPR.PSSCH(c.Data.Allocation(c.Data.Place(&p.PSSCH)), 2)
	default:
		var prbs nr.PRBSet
		for _, f := range p.PSFCHs {
			total, prbs = total+milliwatts(p.PSFCHPower), prbs.Or(f.PRBs)
		}
		mpr = limits.MPR.PSFCH(prbs)
	}
	if !limits.UsesMPR {
		mpr = 0
	}
	return total, min(eMax, limits.Class.Plus(-mpr))
}

func TestNeverExceedsPcmax(t *testing.T) {
	const rounding = 1 + 1e-6
	always(t, func(t *rapid.T, m moment) bool {
		var all float64
		cut := false
		for i, member := range m.Group {
			total, pcmax := sent(m.carriers[i], member.Plan)
			require.LessOrEqual(t, total, rounding*milliwatts(pcmax))
			all, cut = all+total, cut || member.Plan.UplinkCut || total > 0 && (member.Plan.Limit == power.ByCarriers || member.Plan.Limit == power.ByUplink)
		}
		if m.other != nil && !m.other.Kind.IsLTE() {
			all += milliwatts(m.other.Power)
		}
		require.LessOrEqual(t, all, rounding*milliwatts(m.carriers[0].Power.Class))
		return cut
	})
}

func TestNeverSendsAndReceivesAtOnce(t *testing.T) {
	always(t, func(t *rapid.T, m moment) bool {
		var sends, receives, dropped bool
		for _, member := range m.Group {
			p := member.Plan
			_, own := p.Sends()
			sends, receives = sends || own, receives || len(p.Expected) > 0 || !m.feedback && !own && !p.Deaf
			dropped = dropped || slices.ContainsFunc(p.Drops, func(d scheduler.Drop) bool { return d.Reception })
		}
		require.False(t, sends && receives)
		if m.other != nil && (m.other.Kind.IsLTE() || !m.carriers[0].Coexist.Simultaneous) {
			require.False(t, sends, "beside %+v", m.other)
			require.False(t, receives && m.other.Kind != coexist.LTEReceive, "beside %+v", m.other)
		}
		return sends && dropped
	})
}

func TestNeverSendsOutsideItsPool(t *testing.T) {
	always(t, func(t *rapid.T, m moment) (sends bool) {
		for i, member := range m.Group {
			c, p := m.carriers[i], member.Plan
			// Slots 3, 23, 83 and 103 are the S-SSBs'. Slot 0 is the first that is reserved (TS 38.214 8).
			isBlock := p.Slot%80 == 3 || p.Slot%80 == 23
			k := int(p.Slot) - int(p.Slot+76)/80 - int(p.Slot+56)/80 - 1
			inPool, prbs := !isBlock && k >= 0 && c.Pool.Bitmap[k%len(c.Pool.Bitmap)], nr.PRBSet{}
			channel, own := p.Sends()
			if sends = sends || own; !own {
				continue
			} else if channel == sched.ChannelSSB {
				require.EqualValues(t, 23, p.Slot)
				continue
			}
			if channel == sched.ChannelPSSCH {
				prbs = c.Data.Allocation(c.Data.Place(&p.PSSCH))
			}
			for _, f := range p.PSFCHs {
				require.True(t, p.HasPSFCH)
				prbs = prbs.Or(f.PRBs)
			}
			require.True(t, inPool, "%s in slot %d", channel, p.Slot)
			require.Positive(t, prbs.Len())
			require.Zero(t, prbs.Without(nr.PRBRange(c.Pool.StartPRB, c.Pool.Subchannels*c.Pool.SubchannelSize)).Len())
		}
		return sends
	})
}
