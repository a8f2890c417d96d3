package explain

import (
	"fmt"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/psfch"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
)

// PSFCH works out how f comes about. Its value may be one that its cast type does not send.
func PSFCH(config *configs.Config, f sched.PSFCH, power nr.DBm) (s Steps) {
	const clause = "TS 38.213 16.3.0"
	c, fb, slots := config.Carrier, config.Feedback, sched.New(config.Config, false, 0).Slots
	inPool := func(slot nr.Slot) string {
		i, _ := slots.Index(slot)
		return fmt.Sprintf("%s (k = %d)", c.FormatSlot(slot), slots.K(i))
	}
	set, setName, table, a := fb.PRBs, "sl-PSFCH-RB-Set", "TS 38.213 Table 16.3-2", f.PSSCH.Allocation
	if f.PSSCH.Cast == nr.GroupcastNACK {
		table = "TS 38.213 Table 16.3-3"
	}
	if f.Value == feedback.Conflict {
		set, setName, table = fb.ConflictPRBs, "sl-RB-SetPSFCH", "TS 38.213 Table 16.3-4"
	}
	s.add("PSSCH", "TS 38.214 8", "slot %s, %d sub-channel(s) from %d, %v", inPool(a.Slot), a.Subchannels, a.Subchannel, f.PSSCH.Cast)
	if f.Value == feedback.Conflict && fb.BeforeReservation {
		a = f.PSSCH.Reserved
		s.add("PSFCH slot", clause, "%s: the last with k mod %d = 0 at least T3 = %d before %s", inPool(f.Slot), fb.Period, feedback.T3(c.Numerology), inPool(a.Slot))
	} else {
		s.add("PSFCH slot", clause, "%s: the first with k mod %d = 0 at least %d pool slots later", inPool(f.Slot), fb.Period, fb.MinGap)
	}
	s.add("Slot index", clause, "i = %d among the slots that it serves", f.I)
	s.add("PRBs for each", clause, "M = %d in %s / (%d sub-channels × %d slots) = %d", set.Len(), setName, config.Pool.Subchannels, fb.Period, f.M)
	kind, types := "startSubCH", 1
	if fb.AllocSubCH {
		kind, types = "allocSubCH", a.Subchannels
	}
	for j := a.Subchannel; j < a.Subchannel+types; j++ {
		first := (f.I + j*fb.Period) * f.M
		s.add(fmt.Sprint("  sub-channel ", j), "", "(%d + %d × %d) × %d: numbers %d to %d of the set", f.I, j, fb.Period, f.M, first, first+f.M-1)
	}
	s.add("Resources", clause, "R = %d (%s) × %d PRBs × %d pairs = %d", types, kind, f.M, fb.Pairs, f.R)
	s.add("Index", clause, "(P_ID %d + M_ID %d) mod %d = %d", f.PSSCH.SourceID, f.MID, f.R, f.Index)
	s.add("PRB", clause, "%d, at %v", f.PRB, c.Frequency(f.PRB, 0))
	s.add("m0", "TS 38.213 Table 16.3-1", "%d, for pair %d", f.M0, f.Pair)
	if !f.Value.Sent(f.PSSCH.Cast) {
		s.add("m_cs", table, "none: with NACK only, an ACK is silence")
		return s
	}
	s.add("m_cs", table, "%d, for %v", f.Value.MCS(), f.Value)
	sequences := psfch.NewSequences(c, fb.HopID)
	s.add("Sequence", "TS 38.211 8.3.4.2.1", "u = %d mod 30 = %d", fb.HopID, fb.HopID%30)
	s.add("Cyclic shift", "TS 38.211 6.3.2.2.2", "(%d + %d + n_cs %d) mod 12 = %d", f.M0, f.Value.MCS(), sequences.NCS(f.Slot), sequences.Shift(f.Slot, f.M0, f.Value.MCS()))
	s.add("Symbols", clause, "l′ = %d + %d − 2 = %d, repeated in %d", c.StartSymbol, c.LengthSymbols, c.PSFCHSymbol(), c.PSFCHSymbol()-1)
	s.extension(c, fb.CPE, f.Slot, c.PSFCHSymbol()-1)
	s.add("Power", "TS 38.213 16.2.3", "%s", powerRule(config, config.Power.PSFCH, config.Power.PoolMax(), 1, power))
	return s
}
