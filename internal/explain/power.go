package explain

import (
	"fmt"
	"math"
	"slices"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/sched/slss"
)

const upperBound = "Pcmax, upper bound"

// pcmax gives both bounds. sl-MaxTransPower counts only in a pool.
func (s *Steps) pcmax(c *power.Config, mpr nr.DB, inPool bool) {
	const clause = "TS 38.101-1 6.2E.4"
	upper, lower, terms := c.Class, c.Class.Plus(-mpr), "the power class"
	if inPool {
		upper, lower, terms = min(upper, c.MaxTransPower), min(lower, c.MaxTransPower), fmt.Sprintf("min(power class %g, sl-MaxTransPower %g)", c.Class, c.MaxTransPower)
	}
	used := map[bool]string{true: "; this is used"}
	s.add(upperBound, clause, "%s = %g dBm%s", terms, upper, used[!c.UsesMPR])
	s.add("Pcmax, lower bound", clause, "with an MPR of %g dB: %g dBm%s", mpr, lower, used[c.UsesMPR])
}

func (s *Steps) openLoop(name, clause, p0 string, c power.Control, n nr.Numerology, prbs int, pathloss nr.DB) {
	if !c.Provided {
		s.add(name, clause, "no %s, so no limit", p0)
		return
	}
	s.add(name, clause, "%g + 10 log(%d × %d PRBs) + %g × %g dB = %.2f dBm", c.P0, 1<<n.Mu, prbs, c.Alpha, pathloss, c.OpenLoop(n, prbs, pathloss))
}

func (s *Steps) level(name, clause string, l power.Level) {
	s.add(name, clause, "%.2f dBm, set by %s", l.DBm, l.Limit)
}

// SSBPower works out the power of a slot's blocks.
func SSBPower(config *configs.Config) (s Steps, each power.Level) {
	const clause = "TS 38.213 16.2.0"
	c, n, anchor, others := &config.Power, config.Carrier.Numerology, config.Sync.Anchor(), slss.PRBs(config.Sync.NonAnchor)
	each, other := c.SSB(n, anchor, others)
	s.pcmax(c, c.MPR.SSB(anchor.Or(others)), false)
	s.openLoop("By the downlink", clause, "dl-P0-PSBCH", c.PSBCH, n, nr.SSBPRBs, c.DLPathloss)
	if len(config.Sync.Repeats)+len(config.Sync.NonAnchor) > 0 || c.AnchorOffset > 0 {
		s.add("Anchor RB set", clause, "%d block(s), each at least P_offset = %.2f dB below Pcmax", 1+len(config.Sync.Repeats), c.AnchorOffset)
	}
	s.level("Each block", clause, each)
	if len(config.Sync.NonAnchor) > 0 && other >= power.Minimum {
		s.add("Other RB sets", clause, "%d block(s) share what is left: %.2f dBm each", len(config.Sync.NonAnchor), other)
	} else if len(config.Sync.NonAnchor) > 0 {
		s.add("Other RB sets", clause, "nothing is left for their blocks, which are not sent")
	}
	return s, each
}

// PSSCHPower works out the power of a PSSCH, and its PSCCH's share.
func PSSCHPower(config *configs.Config, d power.Data) (s Steps, total power.Level) {
	const clause = "TS 38.213 16.2.1"
	c, n, prbs := &config.Power, config.Carrier.Numerology, d.PRBs.Len()
	total = c.PSSCH(n, d)
	s.add("Allocation", "TS 38.214 8", "%d PRBs: %v", prbs, d.PRBs)
	s.pcmax(c, c.MPR.PSSCH(d.PRBs, d.Order), true)
	if d.HasCBRLimit && !math.IsInf(float64(d.CBRLimit), 1) {
		s.add("By the load", clause, "sl-MaxTxPower = %g dBm", d.CBRLimit)
	} else {
		s.add("By the load", clause, "no sl-MaxTxPower, so no limit")
	}
	s.openLoop("By the downlink", clause, "dl-P0-PSSCH-PSCCH", c.Data, n, prbs, c.DLPathloss)
	if d.HasPathloss || !c.Sidelink.Provided {
		s.openLoop("By the sidelink", clause, "sl-P0-PSSCH-PSCCH", c.Sidelink, n, prbs, d.Pathloss)
	} else {
		s.add("By the sidelink", clause, "no limit until a unicast peer reports its RSRP")
	}
	s.level("PSSCH", clause, total)
	control := config.Data.PSCCHPRBs
	s.add("PSCCH", "TS 38.213 16.2.2", "%d of the %d PRBs in its symbols: %.2f dBm", control, prbs, total.DBm.Times(float64(control)/float64(prbs)))
	return s, total
}

// PSFCHPower works out how many of some PSFCHs are sent, and at what power. p has been through
// Rules.PowerPSFCHs.
func PSFCHPower(config *configs.Config, rules *sched.Rules, p *sched.Plan, wanted int) (s Steps) {
	const clause = "TS 38.213 16.2.3"
	c := &config.Power
	load, _ := rules.PSFCHLoad(p.PSFCHs)
	s.pcmax(c, load.MPR, true)
	s.openLoop("By the downlink", clause, "dl-P0-PSFCH", c.PSFCH, config.Carrier.Numerology, 1, c.DLPathloss)
	if wanted > 1 {
		s.add("Sent", clause, "%d of %d, the most urgent first; psfch-TxNumber is %d", len(p.PSFCHs), wanted, c.MaxPSFCHs)
	}
	if config.Feedback.Structure == feedback.OnePRB {
		s.level("Each PSFCH", clause, power.Level{DBm: p.PSFCHPower, Limit: p.Limit})
		return s
	}
	s.level("Each dedicated PRB", clause, power.Level{DBm: p.PSFCHPower, Limit: p.Limit})
	if p.Common.Len() > 0 {
		s.add("Each common PRB", clause, "sl-PSFCH-PowerOffset %g dB less: %.2f dBm on %d PRBs", config.Feedback.PowerOffset, p.PSFCHPower.Plus(-config.Feedback.PowerOffset), p.Common.Len())
	}
	s.add("Each PSFCH", clause, "%.2f dBm, with %d dedicated PRB(s)", rules.PSFCHPower(p, &p.PSFCHs[0]), p.PSFCHs[0].PRBs.Len())
	return s
}

// WithPcmax puts a Pcmax that was given in place of the steps that lead to it.
func (s Steps) WithPcmax(p nr.DBm) Steps {
	i := slices.IndexFunc(s, func(step Step) bool { return step.Name == upperBound })
	return slices.Replace(s, i, i+2, Step{Name: "Pcmax", Value: fmt.Sprintf("%g dBm, as given", p)})
}
