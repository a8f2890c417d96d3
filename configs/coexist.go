package configs

import (
	"fmt"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/coexist"
)

const maxTimetable = 64

var coexistNames = []string{"timetable", "sl-PriorityThreshold", "sl-PriorityThreshold-UL-URLLC", "sl-SSB-PriorityNR", "simultaneousUplink"}

func slotOf(n nr.Numerology) grammar[nr.Slot] {
	return parsed(fmt.Sprintf("DFN.SLOT, from 0.0 to 1023.%d", n.SlotsPerFrame()-1), n.ParseSlot)
}

func (s *settings) readCoexist(config *Config) {
	c, n := &config.Coexist, config.Carrier.Numerology
	c.Threshold, c.ThresholdURLLC = read(s.fields, "sl-PriorityThreshold", integer(1, 9), 1), read(s.fields, "sl-PriorityThreshold-UL-URLLC", integer(1, 9), 0)
	c.SSBPriority, c.Simultaneous = read(s.fields, "sl-SSB-PriorityNR", integer(1, 8), 1), read(s.fields, "simultaneousUplink", boolean, false)
	for _, f := range s.entries("timetable", maxTimetable, "kind", "slots", "every", "offset", "symbols", "priority", "power") {
		e := coexist.Entry{
			Activity: coexist.Activity{
				Kind:     coexist.Kind(read(f, "kind", word("uplink", "urllc", "random-access", "report", "lte-tx", "lte-rx"), 0)),
				Priority: read(f, "priority", integer(1, 8), 4), Power: read(f, "power", between(coexist.MinUplink, config.Power.Class, "dBm"), config.Power.Class),
			},
			Slots: readList(f, "slots", slotOf(n), 1, maxScriptList), Every: read(f, "every", integer(1, n.SlotsPerCycle()), 1),
		}
		symbols := readList(f, "symbols", integer(0, n.Symbols()-1), 2, 2, 0, n.Symbols()-1)
		if e.First, e.End = symbols[0], symbols[1]+1; !f.bad["every"] {
			e.Offset = read(f, "offset", integer(0, e.Every-1), 0)
		}
		switch {
		case f.has("slots") == f.has("every"):
			f.rule([]string{"slots", "every"}, "an entry needs either slots or every")
		case f.has("slots") && f.has("offset"):
			f.rule([]string{"offset"}, "offset goes with every, not with slots")
		case f.has("priority") && e.Kind != coexist.Report && !e.Kind.IsLTE():
			f.rule([]string{"priority", "kind"}, "only report, lte-tx and lte-rx have a priority; sl-PriorityThreshold weighs the rest of the uplink (TS 38.213 16.2.4.3.1)")
		case f.has("power") && e.Kind.IsLTE():
			f.rule([]string{"power", "kind"}, "power is the uplink's; LTE and NR sidelink never send at once (TS 38.213 16.2.4.1)")
		case e.First >= e.End || f.has("symbols") && e.Kind.IsLTE():
			f.rule([]string{"symbols"}, "symbols is the uplink's [first, last]; LTE takes whole subframes")
		}
		c.Timetable = append(c.Timetable, e)
	}
}
