package configs

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/slphy/slphy/internal/band"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/access"
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/sched/slss"
)

const (
	guardBands      = "sl-IntraCellGuardBandsSL-List"
	dataStructure   = "sl-TransmissionStructureForPSCCHandPSSCH"
	poolSets        = "sl-RBSetIndexOfResourcePool"
	setConfigs      = "sl-RBSetConfigList"
	perSubchannel   = "sl-NumInterlacePerSubchannel"
	referencePRBs   = "sl-NumReferencePRBs-OfInterlace"
	firstSymbol     = "sl-StartingSymbolFirst"
	secondSymbol    = "sl-StartingSymbolSecond"
	referenceLength = "sl-NumRefSymbolLength"
	cpeInitiate     = "sl-CPE-StartingPositionsPSCCH-PSSCH-InitiateCOT-"
	cpeWithin       = "sl-CPE-StartingPositionsPSCCH-PSSCH-WithinCOT-"
	feedbackRatio   = "harq-ACK-FeedbackRatioforCW-AdjustmentGC-Option2"
)

// sharedNames are the parameters that only shared spectrum has.
var sharedNames = []string{
	guardBands, dataStructure, poolSets, perSubchannel, referencePRBs, firstSymbol, secondSymbol, referenceLength,
	setConfigs, repetitions, repetitionGap, nonAnchorARFCN, nonAnchorPRBs, additional, additionalGap, anchorOffset,
	psfchStructure, psfchOccasions, harqLists, conflictLists, commonIndex, dedicatedPRBs, "sl-PSFCH-PowerOffset",
	cpeInitiate + "List", cpeInitiate + "Default", cpeWithin + "List", cpeWithin + "Default",
	"channelAccess", "capc", "cotSharing", "multiChannelAccess", "preferType2C", "absenceOfAnyOtherTechnology", feedbackRatio, "sl-CWS-ForPsschWithoutHarqAck",
	"sl-MaxEnergyDetectionThreshold", "ue-ToUE-COT-SharingED-Threshold", "sl-EnergyDetectionThresholdOffset",
	"sl-LBT-FailureInstanceMaxCount", "sl-LBT-FailureDetectionTimer", "sl-LBT-RecoveryTimer",
}

var dataStructures = word("contiguousRB", "interlaceRB")

// nominalSets holds, by µ and N_RB, the sizes of the RB sets and of the guard bands between them
// (TS 38.101-1 Table 5.3.3-2).
var nominalSets = [4]map[int][]int{
	{216: {105, 6, 105}},
	{106: {50, 6, 50}, 162: {50, 6, 50, 6, 50}, 217: {50, 6, 50, 5, 50, 6, 50}, 273: {50, 6, 50, 6, 49, 6, 50, 6, 50}},
	{51: {23, 5, 23}, 79: {23, 5, 23, 5, 23}, 107: {23, 5, 23, 5, 23, 5, 23}, 135: {23, 5, 23, 5, 23, 5, 23, 5, 23}},
}

// IsShared reports whether the carrier is in shared spectrum.
func (c *Config) IsShared() bool { return len(c.Shared.RBSets) > 0 }

func describeSets(sets []nr.RBSet) string {
	var texts []string
	for _, s := range sets {
		texts = append(texts, fmt.Sprintf("PRBs %d-%d", s.First, s.End()-1))
	}
	return strings.Join(texts, ", ")
}

// readGuards returns the sizes of the carrier's RB sets and guard bands, in turn (TS 38.214 7).
func (s *settings) readGuards(c nr.Carrier) (sizes []int) {
	n, nominal, most := s.get(guardBands), nominalSets[c.Mu][c.PRBs], 110>>c.Mu+1
	if n == nil {
		if nominal != nil {
			return nominal
		}
		if c.PRBs > most {
			s.warn(bwpNames, "%d PRBs at %v have no nominal guard bands, so all are sensed as one RB set; set %s (TS 38.101-1 Table 5.3.3-2)", c.PRBs, c.SCS(), guardBands)
		}
		return []int{c.PRBs}
	}
	var guards [][2]int
	if n.kind == list && len(n.items) > 0 && n.items[0].kind == mapping {
		for _, f := range s.entries(guardBands, nr.MaxRBSets-1, "startCRB", "nrofCRBs") {
			guards = append(guards, [2]int{read(f, "startCRB", integer(0, 274), 0), read(f, "nrofCRBs", integer(0, 15), 0)})
		}
	} else {
		guards = readList(s.fields, guardBands, pair("startCRB:nrofCRBs, such as 50:6", 274, 15), 1, nr.MaxRBSets-1)
	}
	next := 0
	for _, g := range guards {
		sizes, next = append(sizes, g[0]-next, g[1]), g[0]+g[1]
	}
	sizes = append(sizes, c.PRBs-next)
	for k := 0; k < len(sizes); k += 2 {
		if sizes[k] < nr.SSBPRBs || sizes[k] > most {
			s.rule(with(bwpNames, guardBands), "%s leaves an RB set of %d PRBs; allowed: 11 to %d (TS 38.214 7)", guardBands, sizes[k], most)
			return []int{c.PRBs}
		}
	}
	const narrowest = 5 // PRBs, and one more at 15 kHz (TS 38.101-1 Table 5.3.3-3)
	least := narrowest + max(1-c.Mu, 0)
	if slices.ContainsFunc(guards, func(g [2]int) bool { return g[1] > 0 }) && slices.ContainsFunc(guards, func(g [2]int) bool { return g[1] < least }) {
		s.warn([]string{guardBands}, "%s has a guard band of fewer than %d PRBs; only all of them together may have 0 (TS 38.214 7)", guardBands, least)
	}
	return sizes
}

// readRBSets makes the carrier one in shared spectrum, if its band is or any parameter says so.
func (s *settings) readRBSets(config *Config) {
	c, given := &config.Carrier, slices.IndexFunc(sharedNames, s.has)
	if b, _ := band.Named(config.Band); !b.Shared && given < 0 {
		return
	} else if !b.Shared {
		s.warn([]string{sharedNames[given]}, "%s is for shared spectrum, so the carrier is treated as such although %s is licensed", sharedNames[given], config.Band)
	}
	sizes, first := s.readGuards(*c), nr.PRB(-c.BWPStart)
	config.Shared.Access.NoGuardBands = slices.Contains(sizes, 0)
	for k, size := range sizes {
		if set := (nr.RBSet{First: first, Size: size}); k%2 == 0 {
			config.Power.MPR.RBSets = append(config.Power.MPR.RBSets, set)
			if from, to := max(set.First, 0), min(set.End(), nr.PRB(c.BWPSize)); from < to {
				config.Shared.RBSets = append(config.Shared.RBSets, nr.RBSet{First: from, Size: int(to - from)})
			}
		}
		first += nr.PRB(size)
	}
	if sets := config.Shared.RBSets; len(sets) == 0 {
		config.Shared.RBSets = []nr.RBSet{{Size: c.BWPSize}}
		s.rule(bwpNames, "the bandwidth part lies in a guard band (TS 38.214 7)")
	} else if sets[0].First != 0 || int(sets[len(sets)-1].End()) != c.BWPSize || slices.ContainsFunc(sets, func(set nr.RBSet) bool { return !slices.Contains(config.Power.MPR.RBSets, set) }) {
		s.warn(bwpNames, "the bandwidth part does not start and end with RB sets (TS 38.214 7)")
	}
	s.flattenSetConfigs(len(config.Shared.RBSets))
}

// flattenSetConfigs turns sl-RBSetConfigList into its two fields, each with a value for every RB set.
func (s *settings) flattenSetConfigs(sets int) {
	const index = "sl-RBSetIndex"
	entries := s.entries(setConfigs, sets, index, repetitions, repetitionGap)
	for _, name := range []string{repetitions, repetitionGap} {
		if useList, _ := s.either(setConfigs, name); !useList {
			continue
		}
		flat := *s.get(setConfigs)
		flat.items = slices.Repeat([]*node{{kind: scalar, text: "1"}}, sets)
		for _, f := range entries {
			if !f.has(index) {
				f.rule([]string{index}, "an entry of %s needs %s", setConfigs, index)
			} else if k := read(f, index, integer(0, sets-1), 0); f.has(name) {
				flat.items[k] = f.get(name)
			}
		}
		if len(entries) > 0 {
			s.values[name] = &flat
		}
	}
}

// readStructure places the pool in its RB sets, and reads how its PSSCHs are laid out.
func (s *settings) readStructure(config *Config) {
	if !config.IsShared() {
		return
	}
	d, p, all := &config.Data.Shared, &config.Pool, config.Shared.RBSets
	d.Structure = sci.Structure(1 + read(s.fields, dataStructure, dataStructures, -1))
	d.PerSubchannel, d.ReferencePRBs = read(s.fields, perSubchannel, oneOf(1, 2), 1), read(s.fields, referencePRBs, oneOf(10, 11), 10)
	indexes := readList(s.fields, poolSets, integer(0, len(all)-1), 1, len(all))
	if indexes == nil {
		prbs := min(p.PRBs, nr.MaxPRBs-int(p.StartPRB))
		if d.Structure == sci.InterlaceRB && !s.has("sl-RB-Number") { // its sub-channels say nothing of its width
			prbs = nr.MaxPRBs - int(p.StartPRB)
		}
		touched := nr.Touched(all, nr.PRBRange(p.StartPRB, prbs))
		for k := range all {
			if touched.Has(k) {
				indexes = append(indexes, k)
			}
		}
	}
	if slices.Sort(indexes); len(indexes) == 0 || indexes[len(indexes)-1]-indexes[0] != len(indexes)-1 || len(slices.Compact(slices.Clone(indexes))) != len(indexes) {
		s.rule(with(subchannelNames, poolSets), "the pool's RB sets must be adjacent, each once (TS 38.214 8); the bandwidth part has %s", describeSets(all))
		indexes = []int{0}
	}
	d.RBSets = all[indexes[0] : indexes[0]+len(indexes)]
	first, end := d.RBSets[0].First, d.RBSets[len(indexes)-1].End()
	if d.Structure == sci.InterlaceRB {
		s.interlacePool(config)
		p.StartPRB, p.PRBs = first, int(end-first)
		return
	}
	if !slices.ContainsFunc(subchannelNames[2:], s.has) && s.has(poolSets) {
		p.StartPRB, p.Subchannels = first, read(s.fields, "sl-NumSubchannel", integer(1, 27), max(int(end-first)/p.SubchannelSize, 1))
	}
	if !s.has("sl-RB-Number") {
		p.PRBs = max(int(end-p.StartPRB), p.Subchannels*p.SubchannelSize)
	}
	switch {
	case int(p.StartPRB)+p.PRBs > config.Carrier.BWPSize:
		s.rule(with(subchannelNames, poolSets), "the pool ends at PRB %d, but the bandwidth part has %d (TS 38.214 8)", int(p.StartPRB)+p.PRBs-1, config.Carrier.BWPSize)
	case nr.Touched(all, nr.PRBRange(p.StartPRB, p.PRBs))&^((1<<len(indexes)-1)<<indexes[0]) != 0:
		s.rule(with(subchannelNames, poolSets), "the pool has PRBs %v, but %s gives it only %s (TS 38.214 8)", nr.PRBRange(p.StartPRB, p.PRBs), poolSets, describeSets(d.RBSets))
	case p.StartPRB != first || p.StartPRB+nr.PRB(p.PRBs) != end:
		s.warn(subchannelNames, "the pool does not fill its RB sets, %s (TS 38.214 8)", describeSets(d.RBSets))
	}
}

func (s *settings) interlacePool(config *Config) {
	d, p, m := &config.Data.Shared, &config.Pool, config.Carrier.Interlaces()
	switch {
	case m == 0:
		s.rule([]string{dataStructure, scsName}, "interlaceRB needs 15 or 30 kHz (TS 38.211 Table 4.4.4.6-1)")
		d.Structure = sci.ContiguousRB
		return
	case m%d.PerSubchannel != 0:
		s.warn([]string{perSubchannel, scsName}, "%d interlaces do not divide into sub-channels of %d, so the last is not used (TS 38.214 8)", m, d.PerSubchannel)
	}
	p.Subchannels, p.SubchannelSize = m/d.PerSubchannel, d.ReferencePRBs*d.PerSubchannel
	if given := read(s.fields, "sl-NumSubchannel", integer(1, 27), p.Subchannels); given != p.Subchannels {
		s.warn([]string{"sl-NumSubchannel"}, "sl-NumSubchannel is not used with interlaceRB, which gives %d in each RB set (TS 38.214 8)", p.Subchannels)
	}
}

func (s *settings) readStartingSymbols(config *Config) {
	c, d := &config.Carrier, &config.Data
	if d.SecondSymbol = read(s.fields, secondSymbol, integer(3, 7), 0); d.SecondSymbol == 0 {
		if read(s.fields, referenceLength, integer(7, 14), c.LengthSymbols) != c.LengthSymbols {
			s.warn([]string{referenceLength, secondSymbol}, "%s counts only with %s (TS 38.214 8.1.3.2)", referenceLength, secondSymbol)
		}
		return
	}
	d.ReferenceSymbols = read(s.fields, referenceLength, integer(7, 14), c.LengthSymbols)
	const least = 6
	if d.SecondSymbol <= c.StartSymbol || d.FromSecond().Duration(false) < least {
		s.rule([]string{secondSymbol, firstSymbol, "sl-LengthSymbols"}, "%s must come after the first, and leave 6 symbols before the guard (TS 38.331 SL-Unlicensed)", secondSymbol)
		d.SecondSymbol = 0
	}
}

func (s *settings) readExtensions(prefix string, n nr.Numerology) (e sched.Extensions) {
	row := grammar[nr.CPE]{fmt.Sprintf("0 to %d at %v (TS 38.211 Table 5.3.1-3)", n.MaxCPE(), n.SCS()), func(text string) (nr.CPE, bool) {
		i, ok := integer(0, int(n.MaxCPE())).parse(text)
		return nr.CPE(i), ok
	}}
	e.Default = read(s.fields, prefix+"Default", row, 0)
	if list := s.get(prefix + "List"); list != nil && (len(list.items) == 0 || list.items[0].kind != mapping) {
		rows := readList(s.fields, prefix+"List", row, 1, 9)
		for i := range e.ByPriority {
			e.ByPriority[i] = rows
		}
		return e
	}
	for _, f := range s.entries(prefix+"List", 8, "sl-Priority", "sl-CPE-StartingPositions") {
		if !f.has("sl-Priority") || !f.has("sl-CPE-StartingPositions") {
			f.rule([]string{"sl-Priority"}, "an entry needs sl-Priority and sl-CPE-StartingPositions")
		}
		e.ByPriority[read(f, "sl-Priority", integer(1, 8), 1)-1] = readList(f, "sl-CPE-StartingPositions", row, 1, 9)
	}
	return e
}

var windowUses = grammar[int]{"1, 8, 16, 32, infinity", func(text string) (int, bool) {
	if strings.EqualFold(text, "infinity") {
		return 0, true
	}
	return oneOf(1, 8, 16, 32).parse(text)
}}

func (s *settings) readAccess(config *Config) {
	if !config.IsShared() {
		return
	}
	c, n, threshold := &config.Shared, config.Carrier.Numerology, between[nr.DBm](-85, -52, "dBm")
	c.Initiate, c.Within = s.readExtensions(cpeInitiate, n), s.readExtensions(cpeWithin, n)
	c.Senses, c.Class = read(s.fields, "channelAccess", boolean, true), access.Class(read(s.fields, "capc", integer(1, 4), 0))
	c.Access = access.Config{
		Numerology: n, RBSets: len(c.RBSets), NoGuardBands: c.Access.NoGuardBands,
		NoOtherTechnology:   read(s.fields, "absenceOfAnyOtherTechnology", boolean, false),
		Multi:               access.Multi(read(s.fields, "multiChannelAccess", word("all", "A1", "A2", "B2"), 0)),
		Prefers2C:           read(s.fields, "preferType2C", boolean, false),
		FeedbackRatio:       read(s.fields, feedbackRatio, integer(10, 100), 0),
		UsesWithoutFeedback: read(s.fields, "sl-CWS-ForPsschWithoutHarqAck", windowUses, 0),
		MaxThreshold:        read(s.fields, "sl-MaxEnergyDetectionThreshold", threshold, 0),
		SharingThreshold:    read(s.fields, "ue-ToUE-COT-SharingED-Threshold", threshold, 0),
		ThresholdOffset:     read(s.fields, "sl-EnergyDetectionThresholdOffset", between[nr.DB](-13, 20, "dB"), 0),
		FailureCount:        read(s.fields, "sl-LBT-FailureInstanceMaxCount", oneOf(4, 8, 16, 32, 64, 128), 0),
	}
	if c.Access.FailureCount > 0 {
		c.Access.DetectionTimer = time.Duration(read(s.fields, "sl-LBT-FailureDetectionTimer", milliseconds, 40)) * time.Millisecond
		c.Access.RecoveryTimer = time.Duration(read(s.fields, "sl-LBT-RecoveryTimer", milliseconds, 160)) * time.Millisecond
	}
	if err := c.Access.Validate(); err != nil {
		s.rule(sharedNames, "%v", err)
	}
	if sync := &config.Sync; len(sync.NonAnchor) > 0 && len(s.errs) == 0 {
		if _, left := config.Power.SSB(n, sync.Anchor(), slss.PRBs(sync.NonAnchor)); left < power.Minimum {
			s.warn([]string{nonAnchorARFCN, nonAnchorPRBs, anchorOffset}, "the anchor RB set takes all the S-SSB power, so no other gets a block; set %s to value2 (TS 38.213 16.2.0)", anchorOffset)
		}
	}
	if config.Link.SharesCOT = read(s.fields, "cotSharing", boolean, false); config.Link.SharesCOT && config.Data.Structure == sci.NoStructure {
		s.rule([]string{"cotSharing"}, "cotSharing needs %s, without which the SCI has no flag for it (TS 38.212 8.3.1.1)", dataStructure)
	}
}
