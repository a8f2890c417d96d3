package configs

import (
	"math"
	"slices"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/syncref"
)

const (
	ssbARFCN       = "sl-AbsoluteFrequencySSB"
	repetitions    = "sl-NumOfSSSBRepetition"
	repetitionGap  = "sl-GapBetweenSSSBRepetition"
	nonAnchorARFCN = "sl-AbsoluteFrequencySSB-NonAnchorList"
	nonAnchorPRBs  = "ssbNonAnchorStartPRBs"
	additional     = "sl-NumOfAdditionalSSSBOccasion"
	additionalGap  = "sl-GapOfAdditionalSSSB-Occasion"
	anchorOffset   = "sl-SSSBPowerOffsetOfAnchorRBSet"
)

func allocationNames(prefix string) []string {
	return []string{prefix + "sl-TimeOffsetSSB", prefix + "sl-TimeInterval", prefix + "sl-NumSSB-WithinPeriod"}
}

var (
	allocations  = [slss.Allocations][]string{allocationNames(""), allocationNames("allocation2-"), allocationNames("allocation3-")}
	ssbTimeNames = slices.Concat(allocations[:]...)
	syncNames    = with(ssbTimeNames, "sl-SSID", "inCoverage", "sl-OffsetDFN", "ssbStartPRB", ssbARFCN, cpeSSB,
		"sl-SyncPriority", "sl-NbAsSync", "sl-SyncRefMinHyst", "sl-SyncRefDiffHyst", "sl-FilterCoefficient", "syncTxThreshOoC", "syncRefMinRSRP", "syncTimeout")
)

func (s *settings) readSync(config *Config) {
	c := &config.Sync
	c.ID = nr.SLSSID(read(s.fields, "sl-SSID", integer(0, nr.SLSSIDs-1), 336))
	c.InCoverage = read(s.fields, "inCoverage", boolean, false)
	c.OffsetDFN = time.Duration(read(s.fields, "sl-OffsetDFN", integer(0, 1000), 0)) * time.Microsecond
	c.CPE = s.readCPE(cpeSSB, config.Carrier.Numerology)
	c.Additional, c.AdditionalGap = read(s.fields, additional, integer(0, 4), 0), read(s.fields, additionalGap, integer(0, 639), 0)
	s.readSSBPositions(config)

	first := s.readAllocation(config.Carrier, allocations[0], slss.Allocation{Count: min(2, slss.MaxCount(config.Carrier)), Offset: 3, Interval: -1})
	c.Count, c.Offset, c.Interval = first.Count, first.Offset, first.Interval
	for i, names := range allocations[1:] {
		if s.has(names[0]) {
			c.Others[i] = s.readAllocation(config.Carrier, names, first)
		} else if slices.ContainsFunc(names, s.has) {
			s.rule(names, "sl-SSB-TimeAllocation%d needs %s", i+2, names[0])
		}
	}
	s.checkAllocations(config)
	s.readReference(config)
}

func (s *settings) readAllocation(carrier nr.Carrier, names []string, fallback slss.Allocation) (a slss.Allocation) {
	most, period := slss.MaxCount(carrier), slss.Period(carrier.Numerology)
	if a.Count = read(s.fields, names[2], oneOf(1, 2, 4, 8, 16, 32, 64), fallback.Count); a.Count > most {
		s.rule([]string{names[2], scsName}, "%s is %d; allowed: up to %d at %v and %v (TS 38.331 SL-SyncConfig)", names[2], a.Count, most, carrier.SCS(), carrier.Centre)
	}
	if fallback.Interval < 0 {
		fallback.Interval = min(80, period/a.Count) - 1
	}
	a.Offset, a.Interval = read(s.fields, names[0], integer(0, 1279), fallback.Offset), read(s.fields, names[1], integer(0, 639), fallback.Interval)
	if last := a.Slot(a.Count - 1); int(last) >= period {
		s.rule(append(slices.Clone(names), scsName), "with %s %d and %s %d, block %d is in slot %d, but the period has %d slots (TS 38.213 16.1)", names[0], a.Offset, names[1], a.Interval, a.Count, last, period)
	}
	return a
}

func (s *settings) checkAllocations(config *Config) {
	c, taken := config.Sync, map[int]bool{}
	for i := range slss.Allocations {
		for block := range c.Allocation(i).Count * (1 + c.Additional) {
			slot := (int(c.Allocation(i).Slot(block/(1+c.Additional))) + block%(1+c.Additional)*(c.AdditionalGap+1)) % slss.Period(config.Carrier.Numerology)
			if taken[slot] {
				s.rule(with(ssbTimeNames, additional, additionalGap), "two S-SSB occasions fall in slot %d of the period (TS 38.213 16.1)", slot)
				return
			}
			taken[slot] = true
		}
	}
}

func (s *settings) readReference(config *Config) {
	const period, detection = 160 * time.Millisecond, 6 // slots until a block is sure to have been reported
	c, timeout := &config.Reference, 4*period
	late := detection * time.Millisecond >> config.Carrier.Mu
	if config.IsShared() {
		timeout = 8 * period // TS 38.133 12.1
	}
	*c = syncref.Config{
		PrefersCells: read(s.fields, "sl-SyncPriority", word("gnss", "gnbEnb"), 0) == 1, NbAsSync: read(s.fields, "sl-NbAsSync", boolean, false),
		MinRSRP: read(s.fields, "syncRefMinRSRP", level(-156, 0), -power.Unlimited), MinHyst: nr.DB(read(s.fields, "sl-SyncRefMinHyst", oneOf(0, 3, 6, 9, 12), 0)),
		DiffHyst: read(s.fields, "sl-SyncRefDiffHyst", hysteresis, 3),
		Filter:   power.Filter(read(s.fields, "sl-FilterCoefficient", oneOf(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 11, 13, 15, 17, 19), 4)),
		Relays:   s.has("syncTxThreshOoC"), TxThreshold: read(s.fields, "syncTxThreshOoC", level(-115, -60), 0),
		Timeout: read(s.fields, "syncTimeout", duration, timeout) + late, Patience: period + late,
	}
	if config.IsShared() {
		c.Patience = c.Timeout // a busy channel may cost a sender whole periods
	}
	if c.Timeout < period+late {
		s.refuse("syncTimeout", s.get("syncTimeout"), "160ms or more")
	}
	if c.Relays && config.Sync.Others[0].Count == 0 {
		s.rule([]string{"syncTxThreshOoC"}, "syncTxThreshOoC needs %s, since a UE passes timing on in other slots than it hears it in (TS 38.331 5.8.5.3)", allocations[1][0])
	}
}

var hysteresis = grammar[nr.DB]{"0, 3, 6, 9, 12 or infinity (dB)", func(text string) (nr.DB, bool) {
	if _, ok := word("dBinf", "infinity", "inf", ".inf").parse(text); ok {
		return nr.DB(math.Inf(1)), true
	}
	v, ok := number(text, "dB")
	return nr.DB(v), ok && slices.Contains([]float64{0, 3, 6, 9, 12}, v)
}}

// series is how a block is repeated in an RB set.
type series struct{ count, gap int }

func (r series) width() int { return r.count*(nr.SSBPRBs+r.gap) - r.gap }

func (r series) from(start nr.PRB) (all []nr.PRB) {
	for k := range r.count {
		all = append(all, start+nr.PRB(k*(nr.SSBPRBs+r.gap)))
	}
	return all
}

// startOf returns the PRB at which a block on an ARFCN starts.
func (s *settings) startOf(carrier nr.Carrier, name string, n int) nr.PRB {
	f := nr.ARFCN(n).Frequency() + s.rasterShift()
	prb := nr.PRB(math.Round(float64((f - carrier.Frequency(0, nr.SSBCentre)) / carrier.SCS() / nr.SubcarriersPerPRB)))
	if near := carrier.Frequency(prb, nr.SSBCentre); math.Abs(float64(f-near)) > arfcnSlack {
		s.rule(slices.Concat([]string{name}, bwpNames, centreNames), "%s is %v, so the block does not start on a PRB (TS 38.213 16.1); the nearest that does is %d", name, f, nr.NearestARFCN(near-s.rasterShift()))
	}
	return prb
}

func (s *settings) readAnchor(config *Config, fallback nr.PRB) nr.PRB {
	byPRB, byARFCN := s.either("ssbStartPRB", ssbARFCN)
	start := fallback
	if byPRB {
		start = nr.PRB(read(s.fields, "ssbStartPRB", integer(0, nr.MaxPRBs-nr.SSBPRBs), int(start)))
	}
	if byARFCN {
		prb := s.startOf(config.Carrier, ssbARFCN, read(s.fields, ssbARFCN, anyARFCN, 200))
		if byPRB && prb != start {
			s.rule([]string{"ssbStartPRB", ssbARFCN}, "ssbStartPRB is %d, but %s gives PRB %d; keep one of them", start, ssbARFCN, prb)
		}
		start = prb
	}
	if last := config.Carrier.BWPSize - nr.SSBPRBs; start < 0 || int(start) > last {
		s.rule(with(bwpNames, "ssbStartPRB", ssbARFCN), "the S-SSB starts at PRB %d (ssbStartPRB or %s); allowed: 0 to %d, so that it lies within the bandwidth part (TS 38.213 16.1)", start, ssbARFCN, last)
		return 0
	}
	return start
}

func (s *settings) readSSBPositions(config *Config) {
	c, sets := &config.Sync, config.Shared.RBSets
	if len(sets) == 0 {
		c.StartPRB = s.readAnchor(config, nr.PRB(config.Carrier.BWPSize-nr.SSBPRBs)/2)
		return
	}
	counts, gaps := make([]int, len(sets)), make([]int, len(sets))
	readEach(s.fields, repetitions, integer(1, 9), counts, 1)
	readEach(s.fields, repetitionGap, integer(0, 84), gaps, 1)
	c.StartPRB = s.readAnchor(config, sets[0].First+nr.PRB(max(sets[0].Size-series{counts[0], gaps[0]}.width(), 0)/2))
	starts := []nr.PRB{c.StartPRB}
	for _, n := range readList(s.fields, nonAnchorARFCN, anyARFCN, 1, nr.MaxRBSets-1) {
		starts = append(starts, s.startOf(config.Carrier, nonAnchorARFCN, n))
	}
	for _, prb := range readList(s.fields, nonAnchorPRBs, integer(0, nr.MaxPRBs), 1, nr.MaxRBSets-1) {
		starts = append(starts, nr.PRB(prb))
	}
	var used nr.RBSetMask
	names := with(bwpNames, repetitions, repetitionGap, "ssbStartPRB", ssbARFCN, nonAnchorARFCN, nonAnchorPRBs, guardBands)
	for i, start := range starts {
		k := slices.IndexFunc(sets, func(set nr.RBSet) bool { return set.Has(start) })
		if k < 0 || used.Has(k) || int(sets[k].End()-start) < (series{counts[k], gaps[k]}).width() {
			s.rule(names, "the S-SSB from PRB %d, with its repetitions, must lie within an RB set of its own (TS 38.213 16.1); the RB sets are %s", start, describeSets(sets))
			return
		}
		if blocks := (series{counts[k], gaps[k]}).from(start); i == 0 {
			c.Repeats = blocks[1:]
		} else {
			c.NonAnchor = append(c.NonAnchor, blocks...)
		}
		used |= 1 << k
	}
	config.Power.AnchorOffset = read(s.fields, anchorOffset, grammar[nr.DB]{"value1, value2, or 0 to 20 dB", func(text string) (nr.DB, bool) {
		if i, ok := word("value1", "value2").parse(text); ok {
			return dsp.ToDB(float64(1 + len(c.Repeats) + i*len(c.NonAnchor))), true
		}
		return between[nr.DB](0, 20, "dB").parse(text)
	}}, 0)
}
