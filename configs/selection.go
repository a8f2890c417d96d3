package configs

import (
	"math"
	"slices"
	"strings"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/congestion"
	"github.com/slphy/slphy/sched/iuc"
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/sched/sensing"
)

const (
	allowedSelection = "sl-AllowedResourceSelectionConfig"
	pbpsPeriods      = "sl-PBPS-OccasionReservePeriodList"
	cbrThreshold     = "sl-ThreshS-RSSI-CBR"
	cbrClasses       = "sl-CBR-PriorityTxConfigList"
	aboveList        = "sl-ThresholdRSRP-Condition1-B-1-Option1List"
	belowList        = "sl-ThresholdRSRP-Condition1-B-1-Option2List"
)

var selectionNames = []string{
	"resourceSelection", allowedSelection, "sl-SensingWindow", "sl-SelectionWindowList", "sl-TxPercentageList", "sl-Thres-RSRP-List",
	"sl-RS-ForSensing", "sl-PreemptionEnable", "sl-ProbResourceKeep", "sl-ReselectAfter", "consecutiveSlots", "delayBudget",
	"sl-MinNumCandidateSlotsAperiodic", "sl-MinNumCandidateSlotsPeriodic", "sl-CPS-WindowAperiodic", "sl-CPS-WindowPeriodic", pbpsPeriods, "sl-Additional-PBPS-Occasion",
	cbrThreshold, "sl-TimeWindowSizeCBR", "sl-TimeWindowSizeCR", "sl-MinNumRssiMeasurementSlots", "sl-DefaultCBR-PartialSensing", "sl-DefaultCBR-RandomSelection", cbrClasses,
	"sl-TypeUE-A", "sl-OptionForCondition2-A-1", "sl-DeltaRSRP-Thresh", "sl-IUC-Explicit", "sl-IUC-Condition", "sl-Condition1-A-2", aboveList, belowList,
	"sl-PriorityRequest", "sl-PriorityCoordInfoExplicit", "sl-PriorityCoordInfoCondition", "resourceSetType",
	"sl-ContainerCoordInfo", "sl-ContainerRequest", "sl-TriggerConditionRequest", "sl-TriggerConditionCoordInfo",
}

// level reads a power that may also be infinite.
func level(low, high nr.DBm) grammar[nr.DBm] {
	finite := between(low, high, "dBm")
	return grammar[nr.DBm]{finite.allowed + ", infinity or -infinity", func(text string) (nr.DBm, bool) {
		if i, ok := word("infinity", "-infinity", "inf", "-inf", ".inf", "-.inf").parse(strings.TrimPrefix(text, "+")); ok {
			return nr.DBm(math.Inf(1 - 2*(i%2))), true
		}
		return finite.parse(text)
	}}
}

// readEach fills a table from as many values, or from one that stands for all.
func readEach[T any](f *fields, name string, g grammar[T], table []T, fallback T) {
	values := readList(f, name, g, 1, len(table), fallback)
	if len(values) != 1 && len(values) != len(table) {
		f.rule([]string{name}, "%s has %d values; allowed: 1, for all, or %d", name, len(values), len(table))
	}
	for i := range table {
		table[i] = values[min(i, len(values)-1)]
	}
}

var preemption = grammar[int]{"enabled, or pl1 to pl8", func(text string) (int, bool) {
	if on, ok := boolean.parse(text); ok {
		return map[bool]int{true: sensing.AnyPriority}[on], true
	}
	return integer(1, 8).parse(text)
}}

func (s *settings) readSelection(config *Config) {
	c, periods := &config.Sensing, config.Data.ReservePeriods
	*c = sensing.Config{
		Mechanism:  sensing.Mechanism(read(s.fields, "resourceSelection", word("full", "partial", "random"), 0)),
		Window:     read(s.fields, "sl-SensingWindow", oneOf(100, 1100), map[bool]int{false: 100, true: 1100}[periods != nil]),
		OnPSSCH:    read(s.fields, "sl-RS-ForSensing", word("pscch", "pssch"), 0) == 1,
		Preemption: read(s.fields, "sl-PreemptionEnable", preemption, 0),
		MinSlots:   [2]int{read(s.fields, "sl-MinNumCandidateSlotsAperiodic", integer(1, 32), 8), read(s.fields, "sl-MinNumCandidateSlotsPeriodic", integer(1, 32), 8)},
		Contiguous: [2]int{read(s.fields, "sl-CPS-WindowAperiodic", integer(0, 30), 31), read(s.fields, "sl-CPS-WindowPeriodic", integer(5, 30), 31)},
		Periods:    readList(s.fields, pbpsPeriods, reservePeriod, 1, 16, periods...),
		Additional: read(s.fields, "sl-Additional-PBPS-Occasion", word("disabled", "monitored"), 0) == 1,
	}
	readEach(s.fields, "sl-SelectionWindowList", oneOf(1, 5, 10, 20), c.MinWindow[:], 5)
	readEach(s.fields, "sl-TxPercentageList", oneOf(20, 35, 50), c.Percentage[:], 20)
	readEach(s.fields, "sl-Thres-RSRP-List", level(-128, 0), c.Thresholds[:], -110)
	if slices.ContainsFunc(c.Periods, func(ms int) bool { return !slices.Contains(periods, ms) }) {
		s.rule([]string{pbpsPeriods, periodList}, "%s holds periods in ms, each of which must be in %s (TS 38.214 8.1.4)", pbpsPeriods, periodList)
	}
	// Bits for full sensing, partial sensing and random selection.
	allowed := [...]int{1, 2, 4, 5, 3, 6, 7}[read(s.fields, allowedSelection, word("c1", "c2", "c3", "c4", "c5", "c6", "c7"), 6)]
	if allowed>>c.Mechanism&1 == 0 {
		s.rule([]string{"resourceSelection", allowedSelection}, "%s does not allow this resourceSelection (TS 38.331 SL-PBPS-CPS-Config)", allowedSelection)
	}
	l := &config.Link
	l.KeepProbability = read(s.fields, "sl-ProbResourceKeep", oneOf(0, 0.2, 0.4, 0.6, 0.8), 0)
	l.ReselectAfter = read(s.fields, "sl-ReselectAfter", integer(1, 9), 0)
	l.DelayBudget = read(s.fields, "delayBudget", milliseconds, 100)
	if l.Slots = read(s.fields, "consecutiveSlots", integer(1, 16), 1); l.Slots > 1 && config.Data.Structure == 0 {
		s.rule([]string{"consecutiveSlots"}, "consecutiveSlots needs %s (TS 38.214 8.1.4)", dataStructure)
	}
	// Only a UE that senses acts on conflict information (TS 38.321 5.22.1.2b).
	l.TakesConflict = config.Feedback.ConflictPRBs.Len() > 0 && !l.Mode1 && c.Mechanism != sensing.Random
	s.readCongestion(config)
	s.readCoordination(config)
}

func (s *settings) readCongestion(config *Config) {
	c, ratio := &config.Congestion, between(0.0, 1, "")
	*c = congestion.Config{
		Measures: s.has(cbrThreshold), Threshold: read(s.fields, cbrThreshold, between[nr.DBm](-112, -22, "dBm"), 0),
		CBRInSlots: read(s.fields, "sl-TimeWindowSizeCBR", word("ms100", "slot100"), 0) == 1,
		CRInSlots:  read(s.fields, "sl-TimeWindowSizeCR", word("ms1000", "slot1000"), 0) == 1,
	}
	if least := read(s.fields, "sl-MinNumRssiMeasurementSlots", integer(1, 800), 1); config.Sensing.Mechanism == sensing.Partial {
		c.MinSlots = least
	}
	for i, name := range []string{"sl-DefaultCBR-PartialSensing", "sl-DefaultCBR-RandomSelection"} {
		if value := read(s.fields, name, ratio, 0); s.has(name) && config.Sensing.Mechanism == sensing.Partial+sensing.Mechanism(i) {
			c.HasDefault, c.DefaultCBR = true, value
		}
	}
	for _, f := range s.entries(cbrClasses, 8, "sl-PriorityThreshold", "sl-DefaultTxConfigIndex", "sl-CBR-RangeConfigList", "sl-CR-Limit", "sl-MaxTxPower") {
		bounds := readList(f, "sl-CBR-RangeConfigList", ratio, 1, 16, 1)
		limits, powers := make([]float64, len(bounds)), make([]nr.DBm, len(bounds))
		readEach(f, "sl-CR-Limit", ratio, limits, 1)
		readEach(f, "sl-MaxTxPower", level(-30, 33), powers, power.Unlimited)
		class := congestion.Class{Priority: read(f, "sl-PriorityThreshold", integer(1, 8), 8), Default: read(f, "sl-DefaultTxConfigIndex", integer(0, len(bounds)-1), 0)}
		for i, bound := range bounds {
			class.Ranges = append(class.Ranges, congestion.Range{CBR: bound, CRLimit: limits[i], MaxPower: powers[i]})
		}
		if n := len(c.Classes); !slices.IsSorted(bounds) || n > 0 && c.Classes[n-1].Priority >= class.Priority {
			f.rule([]string{"sl-CBR-RangeConfigList", "sl-PriorityThreshold"}, "sl-CBR-RangeConfigList must rise, and sl-PriorityThreshold from entry to entry (TS 38.331 SL-CBR-PriorityTxConfigList)")
		}
		c.Classes = append(c.Classes, class)
	}
	if len(c.Classes) > 0 && !c.Measures {
		s.warn([]string{cbrClasses}, "without %s the channel's load is not measured, so each entry's default range applies", cbrThreshold)
	}
}

func (s *settings) readCoordination(config *Config) {
	config.Scheme2 = iuc.Scheme2{
		AnyDestination: read(s.fields, "sl-TypeUE-A", boolean, false),
		ByDelta:        read(s.fields, "sl-OptionForCondition2-A-1", oneOf(0, 1), 0) == 1,
		Delta:          read(s.fields, "sl-DeltaRSRP-Thresh", between[nr.DB](-30, 30, "dB"), 0),
	}
	c := &config.Scheme1
	*c = iuc.Scheme1{
		Explicit: read(s.fields, "sl-IUC-Explicit", boolean, false), Condition: read(s.fields, "sl-IUC-Condition", boolean, false),
		AllowsOwn:         !read(s.fields, "sl-Condition1-A-2", boolean, true),
		RequestPriority:   read(s.fields, "sl-PriorityRequest", integer(1, 8), 1),
		AnswerPriority:    read(s.fields, "sl-PriorityCoordInfoExplicit", integer(1, 8), 1),
		ConditionPriority: read(s.fields, "sl-PriorityCoordInfoCondition", integer(1, 8), 1),
		Type:              iuc.SetType(read(s.fields, "resourceSetType", word("none", "preferred", "non-preferred"), 1)),
	}
	for _, name := range []string{"sl-ContainerCoordInfo", "sl-ContainerRequest"} {
		if !read(s.fields, name, boolean, true) && (c.Explicit || c.Condition) {
			s.rule([]string{name}, "%s is disabled, which is not supported: coordination goes in SCI format 2-C, without the MAC CEs", name)
		}
	}
	// A request is sent only with a packet for the peer, which suits both values.
	read(s.fields, "sl-TriggerConditionRequest", oneOf(0, 1), 0)
	if read(s.fields, "sl-TriggerConditionCoordInfo", oneOf(0, 1), 0) == 1 && c.Condition {
		s.rule([]string{"sl-TriggerConditionCoordInfo"}, "sl-TriggerConditionCoordInfo is 1, which is not supported: a set goes in a block of its own")
	}
	readEach(s.fields, aboveList, level(-128, 0), c.Above[:], -110)
	readEach(s.fields, belowList, level(-128, 0), c.Below[:], -110)
}
