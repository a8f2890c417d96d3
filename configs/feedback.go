package configs

import (
	"fmt"
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/feedback"
)

const (
	psfchPeriod    = "sl-PSFCH-Period"
	harqPRBs       = "sl-PSFCH-RB-Set"
	conflictPRBs   = "sl-RB-SetPSFCH"
	harqLists      = "sl-PSFCH-RB-SetList"
	conflictLists  = "sl-IUC-RB-SetList"
	psfchStructure = "sl-TransmissionStructureForPSFCH"
	psfchOccasions = "sl-NumPSFCH-Occasions"
	commonIndex    = "sl-PSFCH-CommonInterlaceIndex"
	dedicatedPRBs  = "sl-NumDedicatedPRBs-ForPSFCH"
)

var feedbackNames = []string{
	psfchPeriod, harqPRBs, "sl-NumMuxCS-Pair", "sl-MinTimeGapPSFCH", "sl-PSFCH-HopID", "sl-PSFCH-CandidateResourceType", cpePSFCH,
	"sl-IUC-Scheme2", conflictPRBs, "sl-PSFCH-Occasion", "sl-SlotLevelResourceExclusion", "psfchFalseAlarm",
}

func (s *settings) readFeedback(config *Config) {
	c := &config.Feedback
	c.Period = config.Data.PSFCHPeriod
	c.Pairs = read(s.fields, "sl-NumMuxCS-Pair", oneOf(1, 2, 3, 6), 2)
	c.MinGap = read(s.fields, "sl-MinTimeGapPSFCH", oneOf(2, 3), 2)
	c.HopID = read(s.fields, "sl-PSFCH-HopID", integer(0, 1023), 0)
	c.AllocSubCH = read(s.fields, "sl-PSFCH-CandidateResourceType", word("startSubCH", "allocSubCH"), 0) == 1
	c.CPE = s.readCPE(cpePSFCH, config.Carrier.Numerology)
	c.BeforeReservation = read(s.fields, "sl-PSFCH-Occasion", oneOf(0, 1), 0) == 1
	c.SlotLevelExclusion = read(s.fields, "sl-SlotLevelResourceExclusion", boolean, false)
	config.PSFCHFalseAlarm = read(s.fields, "psfchFalseAlarm", between(1e-12, 0.1, ""), 0.01)
	s.readPSFCHStructure(config)

	conflictName, _ := s.readPSFCHSets(conflictPRBs, conflictLists, true, config)
	if !read(s.fields, "sl-IUC-Scheme2", boolean, true) {
		c.ConflictPRBs, c.LaterConflictPRBs = nr.PRBSet{}, [feedback.MaxOccasions - 1]nr.PRBSet{}
	}
	harqName, given := s.readPSFCHSets(harqPRBs, harqLists, false, config)
	if c.Period == 0 || len(s.errs) > 0 {
		return
	}
	if !given {
		s.defaultHARQPRBs(config, conflictName)
	}
	if both := usedPRBs(config, false).And(usedPRBs(config, true)); both.Len() > 0 {
		first, _ := both.Span()
		s.rule([]string{conflictName, harqName}, "%s and %s share PRB %d of the pool; they must differ (TS 38.213 16.3.0)", conflictName, harqName, first-config.Pool.StartPRB)
	}
}

var structure = grammar[feedback.Structure]{"dedicatedInterlace, commonInterlace", func(text string) (feedback.Structure, bool) {
	i, ok := word("dedicatedInterlace", "commonInterlace", "type1", "type2").parse(text)
	return feedback.Structure(1 + i%2), ok
}}

func (s *settings) readPSFCHStructure(config *Config) {
	c, m := &config.Feedback.Shared, config.Carrier.Interlaces()
	c.Structure, c.LaterOccasions = read(s.fields, psfchStructure, structure, feedback.OnePRB), read(s.fields, psfchOccasions, integer(1, feedback.MaxOccasions), 1)-1
	if c.Structure != feedback.OnePRB && m == 0 {
		s.rule([]string{psfchStructure, scsName}, "%s needs 15 or 30 kHz (TS 38.211 Table 4.4.4.6-1)", psfchStructure)
		c.Structure = feedback.OnePRB
	}
	c.CommonIndex, c.DedicatedPRBs = read(s.fields, commonIndex, integer(0, max(m, 1)-1), 0), read(s.fields, dedicatedPRBs, oneOf(1, 2, 5), 1)
	c.PowerOffset = read(s.fields, "sl-PSFCH-PowerOffset", between[nr.DB](0, 10, "dB"), 0)
}

// usedPRBs returns all that HARQ-ACK, or conflict information, may be sent on.
func usedPRBs(config *Config, conflict bool) (all nr.PRBSet) {
	c := &config.Feedback
	for n := range c.Occasions() {
		for _, r := range feedback.Regions(&config.Data) {
			for _, unit := range c.Units(config.Carrier, r, *c.Set(n+1, conflict)) {
				all = all.Or(unit)
			}
		}
	}
	return all
}

// readPSFCHSets reads a set, or a list of one for each occasion. It returns the name that counts.
func (s *settings) readPSFCHSets(single, list string, conflict bool, config *Config) (name string, given bool) {
	c, p := &config.Feedback, config.Pool
	var sets []nr.PRBSet
	if _, byList := s.either(single, list); byList {
		name, sets = list, readList(s.fields, list, prbSet(p.StartPRB), 1, feedback.MaxOccasions)
	} else if name = single; s.has(single) {
		sets = []nr.PRBSet{read(s.fields, single, prbSet(p.StartPRB), nr.PRBSet{})}
	}
	if len(sets) == 0 || c.Period == 0 {
		return name, false
	}
	if len(sets) != c.Occasions() {
		s.rule([]string{name, psfchOccasions}, "%s gives %d set(s) of PRBs, but %s is %d; %s needs one for each (TS 38.331 SL-ResourcePool)", name, len(sets), psfchOccasions, c.Occasions(), list)
	}
	for n, set := range sets {
		*c.Set(n+1, conflict) = set
		s.checkPSFCHSet(name, set, config)
		if slices.ContainsFunc(sets[:n], func(earlier nr.PRBSet) bool { return earlier.And(set).Len() > 0 }) {
			s.warn([]string{name}, "%s gives occasion %d PRBs of an earlier one, so the PSFCHs for different PSSCHs may collide (TS 38.331 SL-ResourcePool)", name, n+1)
		}
	}
	return name, true
}

func (s *settings) checkPSFCHSet(name string, set nr.PRBSet, config *Config) {
	c, p := &config.Feedback, config.Pool
	names := slices.Concat([]string{name, psfchPeriod, psfchStructure, dedicatedPRBs}, subchannelNames, bwpNames)
	if first, span := set.Span(); int(first-p.StartPRB)+span > p.PRBs {
		s.rule(names, "%s includes PRB %d, but the pool has %d PRBs (TS 38.213 16.3.0)", name, int(first-p.StartPRB)+span-1, p.PRBs)
	}
	for k, r := range feedback.Regions(&config.Data) {
		units, each := c.Units(config.Carrier, r, set), r.Cells.Count()*c.Period
		where, count := "", "sl-NumSubchannel"
		if config.IsShared() {
			where, count = fmt.Sprint(" in RB set ", k), fmt.Sprintf("its %d sub-channels", r.Cells.Count())
		}
		if each > 0 && (len(units) == 0 || len(units)%each != 0) {
			s.rule(names, "%s has %d %s%s; allowed: a multiple of %s × %s = %d (TS 38.213 16.3.0)", name, len(units), c.Structure.Units(), where, count, psfchPeriod, each)
		}
		for m := 0; c.Structure == feedback.CommonInterlace && m < config.Carrier.Interlaces(); m++ {
			if n := set.And(config.Carrier.Interlace(m, r.First, r.End())).Len(); n%c.DedicatedPRBs != 0 {
				s.rule(names, "%s has %d PRBs of interlace %d%s; allowed: a multiple of %s (TS 38.213 16.3.0)", name, n, m, where, dedicatedPRBs)
			} else if n > 0 && m == c.CommonIndex {
				s.warn(names, "%s has PRBs of the common interlace, on which every PSFCH sends too", name)
			}
		}
	}
}

// defaultHARQPRBs gives each occasion in turn the lowest units that are left, as many as divide evenly.
func (s *settings) defaultHARQPRBs(config *Config, conflictName string) {
	c, p := &config.Feedback, config.Pool
	free := nr.PRBRange(p.StartPRB, p.PRBs).Without(usedPRBs(config, true))
	if c.Structure == feedback.CommonInterlace {
		free = free.Without(config.Carrier.Interlace(c.CommonIndex, 0, nr.MaxPRBs))
	}
	for _, r := range feedback.Regions(&config.Data) {
		units, unit := c.Units(config.Carrier, r, free), r.Cells.Count()*c.Period
		if unit == 0 {
			continue
		}
		each := len(units) / (unit * c.Occasions()) * unit
		if each == 0 {
			s.rule(with(subchannelNames, conflictName, psfchPeriod, psfchStructure, psfchOccasions, dedicatedPRBs),
				"HARQ-ACK needs %d %s (%d sub-channels × %s %d × %d occasion(s)), but the pool and %s leave %d (TS 38.213 16.3.0)",
				unit*c.Occasions(), c.Structure.Units(), r.Cells.Count(), psfchPeriod, c.Period, c.Occasions(), conflictName, len(units))
		}
		for i, one := range units[:each*c.Occasions()] {
			set := c.Set(1+i/each, false)
			*set = set.Or(one)
		}
	}
}
