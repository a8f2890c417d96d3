package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/explain"
	"github.com/slphy/slphy/phy/dialect"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/ue"
)

func (a *app) explainCommand() *cobra.Command {
	carrier := a.explainer("carrier", "Where point A, the centre, the S-SSB and the pool lie", `  slphy explain carrier --config n47-40mhz`,
		func(c *configs.Config) error { return a.steps("carrier", explain.Carrier(c)) })
	return group("explain", "Work a rule out step by step, with its clause", carrier, a.explainSlots(), a.explainSSB(), a.explainPSFCH(), a.explainPower(), a.explainTBS())
}

func (a *app) explainer(name, short, example string, run func(*configs.Config) error) *cobra.Command {
	return &cobra.Command{
		Use: name, Short: short, Example: example, Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			c, err := a.load()
			if err != nil {
				return err
			}
			if d := c.Carrier.Dialect; d != dialect.Standard {
				a.note("the results are those of %v, which departs from some of the clauses and formulas shown: see docs/interop.md", d)
			}
			return run(c)
		},
	}
}

// steps prints the working, as one event in JSON.
func (a *app) steps(topic string, steps explain.Steps) error {
	emit(a.output, struct {
		Type  string        `json:"type"`
		Topic string        `json:"topic"`
		Steps explain.Steps `json:"steps"`
	}{"explain", topic, steps})
	return a.table(steps)
}

func (a *app) table(steps explain.Steps) error {
	if a.json {
		return nil
	}
	return steps.Write(a.output)
}

// stepsOrEvent prints the working or, in JSON, only the event that it leads to.
func (a *app) stepsOrEvent(steps explain.Steps, e ue.Event) error {
	emit(a.output, e)
	return a.table(steps)
}

func (a *app) explainSlots() *cobra.Command {
	var at string
	var frames int
	cmd := a.explainer("slots", "Which slots belong to the pool, and which have PSFCH", `  slphy explain slots
  slphy explain slots --at 1023.0 --frames 2 --set sl-TimeResource=1111000011`, func(c *configs.Config) error {
		slot, err := slotOr("at", at, c.Carrier.Numerology, 0)
		if err := cmp.Or(err, inRange("frames", frames, 0, 1024)); err != nil {
			return err
		}
		return a.steps("slots", explain.Slots(c, slot, frames))
	})
	cmd.Flags().StringVar(&at, "at", "", "the slot to classify and to draw from, as `DFN.SLOT` (default 0.0)")
	cmd.Flags().IntVar(&frames, "frames", 8, "how many frames to draw")
	return cmd
}

func (a *app) explainSSB() *cobra.Command {
	var f ssbFlags
	cmd := a.explainer("ssb", "The S-SSB's slots, position, MIB and power", `  slphy explain ssb --at 16.3`, func(c *configs.Config) error {
		p, err := f.plan(a, c)
		if err != nil {
			return err
		}
		return a.stepsOrEvent(explain.SSB(c, p.Slot, p.SSB), ue.SSBEvent(&c.Config, p.SSB))
	})
	f.register(cmd)
	return cmd
}

func (a *app) explainPSFCH() *cobra.Command {
	var f psfchFlags
	cmd := a.explainer("psfch", "The slot, PRB and cyclic shift that answer a PSSCH", `  slphy explain psfch --pssch-at 17.3 --subchannel 2 --source-id 42
  slphy explain psfch --cast groupcast --member-id 3 --harq nack --json`, func(c *configs.Config) error {
		p, err := f.plan(a, c)
		if err != nil {
			return err
		}
		e := ue.PSFCHEvent(c.Carrier, f.answer, sched.NewRules(c.Config).PSFCHPower(p, &f.answer))
		if e.PSFCH.Common = p.Common; len(p.PSFCHs) == 0 {
			e.PSFCH.Value = feedback.None // the resource stays silent
		}
		return a.stepsOrEvent(explain.PSFCH(c, &f.answer, p), e)
	})
	f.register(cmd)
	return cmd
}

func (a *app) explainTBS() *cobra.Command {
	var f psschFlags
	cmd := a.explainer("tbs", "A PSSCH's transport block size, code and channel bits", `  slphy explain tbs --subchannels 2 --mcs 11 --at 17.3
  slphy explain tbs --set sl-PSFCH-Period=0 --set layers=2 --json`, func(c *configs.Config) error {
		p, err := f.plan(a, c)
		if err != nil {
			return err
		}
		size, err := c.Data.SizeOf(&p.PSSCH)
		if err != nil {
			return err
		}
		steps := explain.TBS(&c.Data, &p.PSSCH, size, f.channelBits)
		emit(a.output, struct {
			Type        string        `json:"type"`
			TBS         int           `json:"tbs"`
			ChannelBits int           `json:"channelBits"`
			Steps       explain.Steps `json:"steps"`
		}{"tbs", size.Bits, f.channelBits, steps})
		return a.table(steps)
	})
	f.register(cmd)
	return cmd
}
