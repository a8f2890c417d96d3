package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/explain"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/ue"
)

type powerFlags struct {
	placeFlags
	pcmax, downlink, sidelink levelFlag
	count, priority           int
	priorities                []int
	cbr                       float64
	given                     func(name string) bool
}

// powerRule works out one channel's power.
type powerRule func(*configs.Config) (explain.Steps, ue.Power, error)

func (a *app) explainPower() *cobra.Command {
	f := &powerFlags{}
	command := func(channel sched.Channel, short, example string, rule powerRule, own ...string) *cobra.Command {
		cmd := a.explainer(string(channel), short, example, nil)
		cmd.RunE = func(cmd *cobra.Command, _ []string) error {
			f.given = cmd.Flags().Changed
			for _, name := range []string{"sl-pathloss", "subchannel", "subchannels", "rb-set", "rb-sets", "priority", "cbr", "count", "priorities"} {
				if f.given(name) && !slices.Contains(own, name) {
					a.note("warning: --%s has no bearing on the power of this channel", name)
				}
			}
			return a.workOutPower(f, channel, rule)
		}
		return cmd
	}
	g := group("power", "A channel's power, and what sets it",
		command(sched.ChannelSSB, "The power of an S-SS/PSBCH block", `  slphy explain power ssb --set dl-P0-PSBCH=-90 --dl-pathloss 85`, f.ssb),
		command(sched.ChannelPSSCH, "The power of a PSSCH and its PSCCH", `  slphy explain power pssch --subchannels 2 --set sl-P0-PSSCH-PSCCH=-80 --sl-pathloss 75`, f.pssch,
			"sl-pathloss", "subchannel", "subchannels", "rb-set", "rb-sets", "priority", "cbr"),
		command(sched.ChannelPSFCH, "How many simultaneous PSFCHs are sent, and at what power", `  slphy explain power psfch --count 4 --pcmax 20
  slphy explain power psfch --priorities 1,1,3,5 --set dl-P0-PSFCH=-70 --dl-pathloss 85`, f.psfch, "count", "priorities"),
	)
	flags := g.PersistentFlags()
	flags.Var(&f.pcmax, "pcmax", "Pcmax in dBm (default: by the power class, sl-MaxTransPower and mpr)")
	flags.Var(&f.downlink, "dl-pathloss", "the downlink pathloss in dB (default: the configuration's dlPathloss)")
	flags.Var(&f.sidelink, "sl-pathloss", "pssch: the pathloss to a unicast peer in dB (default: none is known)")
	f.register(flags)
	flags.IntVar(&f.priority, "priority", 8, "pssch: from 1, the most urgent, to 8")
	flags.Float64Var(&f.cbr, "cbr", 0, "pssch: the channel busy ratio, 0 to 1 (default: none is measured)")
	flags.IntVar(&f.count, "count", 1, "psfch: how many are due in the slot, all of one priority")
	flags.IntSliceVar(&f.priorities, "priorities", nil, "psfch: the priority of each that is due, in place of --count")
	return g
}

func (a *app) workOutPower(f *powerFlags, channel sched.Channel, rule powerRule) error {
	if err := errors.Join(f.pcmax.within("pcmax", -60, 60), f.downlink.within("dl-pathloss", 0, 250), f.sidelink.within("sl-pathloss", 0, 250)); err != nil {
		return err
	}
	if f.downlink.given {
		a.sets = append(a.sets, fmt.Sprint("dlPathloss=", f.downlink.value))
	}
	c, err := a.load()
	if err != nil {
		return err
	}
	if f.pcmax.given {
		c.Power.Class, c.Power.MaxTransPower, c.Power.UsesMPR = nr.DBm(f.pcmax.value), nr.DBm(f.pcmax.value), false
	}
	steps, result, err := rule(c)
	if err != nil {
		return err
	}
	if f.pcmax.given {
		steps = steps.WithPcmax(c.Power.Class)
	}
	result.Channel = channel
	return a.stepsOrEvent(steps, ue.Event{Type: ue.EventPower, Dir: ue.TX, Power: result})
}

func (*powerFlags) ssb(c *configs.Config) (explain.Steps, ue.Power, error) {
	steps, each := explain.SSBPower(c)
	return steps, ue.Power{Each: each.DBm, Limit: each.Limit, Count: 1 + len(c.Sync.Repeats)}, nil
}

func (f *powerFlags) pssch(c *configs.Config) (explain.Steps, ue.Power, error) {
	at, err := f.place(c)
	if err := cmp.Or(err, inRange("priority", f.priority, 1, 8)); err != nil {
		return nil, ue.Power{}, err
	}
	if !(f.cbr >= 0 && f.cbr <= 1) {
		return nil, ue.Power{}, fmt.Errorf("--cbr is %g; allowed: 0 to 1", f.cbr)
	}
	t := sci.Transmission{Subchannel: at.Subchannel, RBSet: at.RBSet, SCI1: c.Link.SCI(&c.Data, sci.Format2A, at, false)}
	d := c.PowerOf(&t)
	if f.given("cbr") {
		c.Congestion.HasDefault, c.Congestion.DefaultCBR = true, f.cbr
	}
	if r := c.Congestion.Range(f.priority, c.Congestion.DefaultCBR, c.Congestion.HasDefault); r != nil {
		d.HasCBRLimit, d.CBRLimit = true, r.MaxPower
	}
	d.HasPathloss, d.Pathloss = f.sidelink.given, nr.DB(f.sidelink.value)
	steps, total := explain.PSSCHPower(c, d)
	return steps, ue.Power{Each: total.DBm, Limit: total.Limit, Count: 1}, nil
}

// psfch puts the PSFCHs on the first occasion's resources, from the lowest up.
func (f *powerFlags) psfch(c *configs.Config) (explain.Steps, ue.Power, error) {
	const most = 1024
	priorities := slices.Sorted(slices.Values(f.priorities))
	err := inRange("count", f.count, 1, most)
	switch {
	case err != nil:
	case len(priorities) == 0:
		priorities = slices.Repeat([]int{1}, f.count)
	case f.given("count") && f.count != len(priorities):
		err = fmt.Errorf("--count is %d, but --priorities has %d values", f.count, len(priorities))
	default:
		err = cmp.Or(inRange("priorities", priorities[0], 1, 8), inRange("priorities", priorities[len(priorities)-1], 1, 8))
	}
	rules := sched.NewRules(c.Config)
	units := slices.Concat(rules.Feedback.Units(1, false)...)
	if len(units) == 0 || c.Feedback.Period == 0 {
		err = cmp.Or(err, feedback.ErrNoPSFCH)
	}
	if err != nil {
		return nil, ue.Power{}, err
	}
	p := &sched.Plan{}
	for i, priority := range priorities {
		p.PSFCHs = append(p.PSFCHs, sched.PSFCH{Resource: feedback.Resource{PRBs: units[i%len(units)]}, PSSCH: feedback.PSSCH{Priority: priority}, Value: feedback.ACK})
	}
	rules.PowerPSFCHs(p)
	return explain.PSFCHPower(c, rules, p, len(priorities)), ue.Power{Each: rules.PSFCHPower(p, &p.PSFCHs[0]), Limit: p.Limit, Count: len(p.PSFCHs)}, nil
}
