package mode1

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/uplink"
)

const (
	processes      = 16
	configurations = 8
	lowestPriority = 8
	uuSymbols      = 14
	mostUCI        = 1706
	millisecond    = nr.TcPerSecond / 1000
)

type problems []error

func (p *problems) unless(ok bool, format string, args ...any) {
	if !ok {
		*p = append(*p, fmt.Errorf(format, args...))
	}
}

func (p *problems) within(name string, v, least, most int, clause string) {
	p.unless(least <= v && v <= most, "%s is %d, not %d to %d (TS %s)", name, v, least, most, clause)
}

// validate checks all that does not depend on the pool. New and NewStation check the rest.
func validate(c uplink.Config) error {
	var p problems
	p.within("the uplink's µ", c.UplinkMu, 0, 3, "38.213 Table 16.5-1")
	p.within("the downlink's µ", c.DownlinkMu, 0, 3, "38.214 Table 8.6-1")
	p.unless(c.TimingAdvance >= 0 && c.TimingAdvance <= 3*millisecond,
		"the timing advance is %v, not 0 to 3ms (TS 38.211 4.3.1)", c.TimingAdvance.Duration())
	p.within("the PDCCH's end in symbols", c.PDCCHSymbols, 1, uuSymbols, "38.213 10.1")
	p.within("the length of sl-DCI-ToSL-Trans", len(c.DCIToSL), 0, 8, "38.331 SL-ScheduledConfig")
	for _, k := range c.DCIToSL {
		p.within("an entry of sl-DCI-ToSL-Trans", k, 1, 32, "38.331 SL-ScheduledConfig")
	}
	p.within("the length of sl-PSFCH-ToPUCCH", len(c.PSFCHToPUCCH), 0, 8, "38.331 SL-ScheduledConfig")
	for _, k := range c.PSFCHToPUCCH {
		p.within("an entry of sl-PSFCH-ToPUCCH", k, 0, 15, "38.331 SL-ScheduledConfig")
	}
	p.unless(len(c.PSFCHToPUCCH) == 0 || len(c.PUCCHSets) > 0, "sl-PSFCH-ToPUCCH needs a PUCCH resource set (TS 38.213 16.5)")
	p.within("the lowest priority of dynamic grants", c.LowestPriority, 0, lowestPriority, "38.213 16.5")
	p.unless(c.Codebook <= uplink.SemiStatic, "pdsch-HARQ-ACK-Codebook is neither dynamic nor semi-static (TS 38.213 16.5.1, 16.5.2)")
	p.within("sl-NumPSFCH-Occasions", c.PSFCHOccasions, 0, 4, "38.213 16.3.0")
	p.within("the number of RB sets", c.RBSets, 0, 5, "38.214 8.1.5")
	p.unless(c.SharedSpectrum || c.RBSets == 0 && c.PSFCHOccasions <= 1,
		"interlaces and several PSFCH occasions need shared spectrum (TS 38.213 16.3.0)")
	checkPUCCHs(&c, &p)
	checkSets(&c, &p)
	for i := range c.Grants {
		checkGrant(&c, &p, i)
	}
	return errors.Join(p...)
}

func checkPUCCHs(c *uplink.Config, p *problems) {
	for i, r := range c.PUCCHs {
		name := fmt.Sprintf("PUCCH resource %d: ", r.ID)
		p.within("pucch-ResourceId", r.ID, 0, 127, "38.331 PUCCH-Config")
		p.unless(findPUCCH(c, r.ID) == &c.PUCCHs[i], "%sthe ID is used twice (TS 38.213 9.2.1)", name)
		p.within(name+"the format", r.Format, 0, 4, "38.213 9.2.2")
		least, most := 4, uuSymbols
		if r.Format == 0 || r.Format == 2 {
			least, most = 1, 2
		}
		p.within(name+"nrofSymbols", r.Symbols, least, most, "38.213 9.2.2")
		p.within(name+"startingSymbolIndex", r.StartSymbol, 0, uuSymbols-r.Symbols, "38.213 9.2.1")
	}
}

func checkSets(c *uplink.Config, p *problems) {
	p.within("the number of PUCCH resource sets", len(c.PUCCHSets), 0, 4, "38.213 9.2.1")
	for i, s := range c.PUCCHSets {
		name := fmt.Sprintf("PUCCH resource set %d", i)
		p.unless(len(s.Resources) >= 1 && len(s.Resources) <= 8,
			"%s has %d resources; 1 to 8 are supported, as there are no CCEs to choose among more (TS 38.213 9.2.3)", name, len(s.Resources))
		if i == 1 || i == 2 {
			p.within(name+": maxPayloadSize", payload(c, i), payload(c, i-1)+1, mostUCI, "38.213 9.2.1")
		} else {
			p.unless(s.MaxPayload == 0, "%s has no maxPayloadSize (TS 38.213 9.2.1)", name)
		}
		for _, id := range s.Resources {
			checkFormat(c, p, name, id, i == 0)
		}
	}
}

func checkFormat(c *uplink.Config, p *problems, name string, id int, twoBits bool) {
	r := findPUCCH(c, id)
	p.unless(r != nil, "%s: there is no PUCCH resource %d (TS 38.213 9.2.1)", name, id)
	p.unless(r == nil || r.Format <= 1 == twoBits,
		"%s: PUCCH resource %d has the wrong format: 0 and 1 carry up to 2 bits, the others more (TS 38.213 9.2.2)", name, id)
}

func checkGrant(c *uplink.Config, p *problems, i int) {
	const ie = "38.331 SL-ConfiguredGrantConfig"
	g := &c.Grants[i]
	name := fmt.Sprintf("configured grant %d: ", g.Index)
	p.within("sl-ConfigIndexCG", g.Index, 0, configurations-1, ie)
	p.unless(findGrant(c, g.Index) == g, "%sthe index is used twice (TS 38.321 5.8.3)", name)
	p.within(name+"the type", g.Type, 1, 2, "38.321 5.8.3")
	ms := g.Period.Milliseconds()
	p.unless(g.Period%time.Millisecond == 0 && ms >= 1 && ms <= 1000 && (ms < 100 || ms%100 == 0),
		"%ssl-PeriodCG is %v, not 1 to 99 ms or a multiple of 100 ms up to 1 s (TS %s)", name, g.Period, ie)
	p.within(name+"sl-NrOfHARQ-Processes", g.Processes, 0, processes, ie)
	p.within(name+"sl-HARQ-ProcID-offset", g.ProcessOffset, 0, processes-max(g.Processes, 1), "38.321 5.22.1.1")
	p.within(name+"the lowest priority", g.LowestPriority, 0, lowestPriority, "38.213 16.5")
	if g.HasPUCCH {
		checkFormat(c, p, name+"sl-N1PUCCH-AN", g.N1PUCCH, true)
	}
	if g.Type != 1 {
		return
	}
	p.within(name+"sl-TimeOffsetCG-Type1", g.TimeOffset, 0, 7999, ie)
	p.unless(g.ReferenceSFN == 0 || g.ReferenceSFN == 512, "%ssl-TimeReferenceSFN-Type1 is %d, not 0 or 512 (TS %s)", name, g.ReferenceSFN, ie)
	p.within(name+"sl-PSFCH-ToPUCCH-CG-Type1", g.PSFCHToPUCCH, 0, 15, ie)
	p.unless(c.Codebook == uplink.Dynamic || !g.HasPUCCH || len(c.PSFCHToPUCCH) == 0 || slices.Contains(c.PSFCHToPUCCH, g.PSFCHToPUCCH),
		"%ssl-PSFCH-ToPUCCH-CG-Type1 is %d, which is not in sl-PSFCH-ToPUCCH (TS 38.213 16.5.1)", name, g.PSFCHToPUCCH)
}

func findPUCCH(c *uplink.Config, id int) *uplink.PUCCH {
	if i := slices.IndexFunc(c.PUCCHs, func(r uplink.PUCCH) bool { return r.ID == id }); i >= 0 {
		return &c.PUCCHs[i]
	}
	return nil
}

func findGrant(c *uplink.Config, index int) *uplink.ConfiguredGrant {
	if i := slices.IndexFunc(c.Grants, func(g uplink.ConfiguredGrant) bool { return g.Index == index }); i >= 0 {
		return &c.Grants[i]
	}
	return nil
}

// payload is the most bits that a resource set carries (TS 38.213 9.2.1).
func payload(c *uplink.Config, set int) int {
	switch {
	case set == 0:
		return 2
	case c.PUCCHSets[set].MaxPayload == 0:
		return mostUCI
	}
	return c.PUCCHSets[set].MaxPayload
}

// indicated returns the resource set for a payload, and its resource for a DCI's indicator
// (TS 38.213 9.2.1, 9.2.3).
func indicated(c *uplink.Config, bits, indicator int) (set int, r uplink.PUCCH, err error) {
	for set, s := range c.PUCCHSets {
		switch {
		case bits > payload(c, set):
		case indicator >= len(s.Resources):
			return set, r, errIndicator
		default:
			return set, *findPUCCH(c, s.Resources[indicator]), nil
		}
	}
	return 0, r, errPayload
}
