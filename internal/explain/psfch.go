package explain

import (
	"fmt"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/psfch"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
)

const feedbackClause = "TS 38.213 16.3.0"

// PSFCH works out how f comes about. p holds it, unless its cast type does not send its value.
func PSFCH(config *configs.Config, f *sched.PSFCH, p *sched.Plan) (s Steps) {
	c, fb, rules, table := config.Carrier, config.Feedback, sched.NewRules(config.Config), "TS 38.213 Table 16.3-2"
	if f.Value == feedback.Conflict {
		table = "TS 38.213 Table 16.3-4"
	} else if f.PSSCH.Cast == nr.GroupcastNACK {
		table = "TS 38.213 Table 16.3-3"
	}
	s.resources(config, rules, f, s.psfchSlot(config, rules, f))
	s.add("m0", "TS 38.213 Table 16.3-1", "%d, for pair %d", f.M0, f.Pair)
	if len(p.PSFCHs) == 0 {
		s.add("m_cs", table, "none: with NACK only, an ACK is silence")
		return s
	}
	s.add("m_cs", table, "%d, for %v", f.Value.MCS(), f.Value)
	sequences := psfch.NewSequences(c, fb.HopID, fb.Structure == feedback.DedicatedInterlace)
	s.add("Sequence", "TS 38.211 8.3.4.2.1", "u = %d mod 30 = %d", fb.HopID, fb.HopID%30)
	s.add("Cyclic shift", "TS 38.211 6.3.2.2.2", "(%d + %d + n_cs %d) mod 12 = %d", f.M0, f.Value.MCS(), sequences.NCS(f.Slot), sequences.Shift(f.Slot, f.M0, f.Value.MCS()))
	if fb.Structure == feedback.DedicatedInterlace {
		var shifts []int
		for prb := range f.PRBs.All() {
			shifts = append(shifts, sequences.Shift(f.Slot, f.M0+sequences.MInt(prb), f.Value.MCS()))
		}
		s.add("  with m_int", "TS 38.211 8.3.4.2.1", "5 more for each PRB of the interlace: %v", shifts)
	}
	if p.Common.Len() > 0 {
		s.add("Common PRBs", feedbackClause, "%v, of interlace %d", p.Common, fb.CommonIndex)
	}
	s.add("Symbols", feedbackClause, "l′ = %d + %d − 2 = %d, repeated in %d", c.StartSymbol, c.LengthSymbols, c.PSFCHSymbol(), c.PSFCHSymbol()-1)
	s.extension(c, fb.CPE, f.Slot, c.PSFCHSymbol()-1)
	s.add("Power", "TS 38.213 16.2.3", "%.2f dBm, set by %s", rules.PSFCHPower(p, f), p.Limit)
	return s
}

// psfchSlot returns the place that the resources then depend on.
func (s *Steps) psfchSlot(config *configs.Config, rules *sched.Rules, f *sched.PSFCH) sci.Place {
	fb, a, sets := &config.Feedback, f.PSSCH.Allocation, ""
	inPool := func(slot nr.Slot) string {
		i, _ := rules.Slots.Index(slot)
		return fmt.Sprintf("%s (k = %d)", config.Carrier.FormatSlot(slot), rules.Slots.K(i))
	}
	if a.RBSets > 0 {
		sets = fmt.Sprintf(" in %d RB set(s) from %d", a.RBSets, a.RBSet)
	}
	s.add("PSSCH", "TS 38.214 8", "slot %s, %d sub-channel(s) from %d%s, %v", inPool(a.Slot), a.Subchannels, a.Subchannel, sets, f.PSSCH.Cast)
	which := "the first"
	if fb.Occasions() > 1 {
		which = fmt.Sprintf("occasion %d of the first %d", f.Occasion, fb.Occasions())
	}
	if f.Value == feedback.Conflict && fb.BeforeReservation {
		if a, which = f.PSSCH.Reserved, "the last"; fb.Occasions() > 1 {
			which = fmt.Sprintf("occasion %d of the last %d", f.Occasion, fb.Occasions())
		}
		s.add("PSFCH slot", feedbackClause, "%s: %s with k mod %d = 0 at least T3 = %d before %s", inPool(f.Slot), which, fb.Period, config.Data.TProc1(), inPool(a.Slot))
	} else {
		s.add("PSFCH slot", feedbackClause, "%s: %s with k mod %d = 0 at least %d pool slots later", inPool(f.Slot), which, fb.Period, fb.MinGap)
	}
	s.add("Slot index", feedbackClause, "i = %d among the slots that it serves", f.I)
	return a.Place
}

func (s *Steps) resources(config *configs.Config, rules *sched.Rules, f *sched.PSFCH, at sci.Place) {
	fb, conflict, regions := &config.Feedback, f.Value == feedback.Conflict, feedback.Regions(&config.Data)
	unit, last := fb.Structure.Units(), -1
	rules.Feedback.EachShare(&f.Resource, conflict, at, func(k, j, from int, units []nr.PRBSet) {
		if k != last {
			name := "For each"
			if last = k; config.IsShared() {
				name = fmt.Sprint("In RB set ", k)
			}
			s.add(name, feedbackClause, "M = %d %s / (%d sub-channels × %d slots) = %d", len(rules.Feedback.Units(f.Occasion, conflict)[k]), unit, regions[k].Cells.Count(), fb.Period, len(units))
		}
		s.add(fmt.Sprint("  sub-channel ", j), "", "(%d + %d × %d) × %d: numbers %d to %d of the set", f.I, j, fb.Period, len(units), from, from+len(units)-1)
	})
	s.add("Resources", feedbackClause, "R = %d %s (%s) × %d pairs = %d", f.R/fb.Pairs, unit, map[bool]string{false: "startSubCH", true: "allocSubCH"}[fb.AllocSubCH], fb.Pairs, f.R)
	s.add("Index", feedbackClause, "(P_ID %d + M_ID %d) mod %d = %d", f.PSSCH.SourceID, f.MID, f.R, f.Index)
	first, _ := f.PRBs.Span()
	s.add("PRB(s)", feedbackClause, "%v, from %v", f.PRBs, config.Carrier.Frequency(first, 0))
}
