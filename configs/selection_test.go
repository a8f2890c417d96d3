package configs

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/congestion"
	"github.com/slphy/slphy/sched/iuc"
	"github.com/slphy/slphy/sched/sensing"
)

func parseMode2(text string, sets ...string) (*Config, error) {
	return Parse("a.yaml", []byte("version: 1\nextends: n47-20mhz\n"+text), sets...)
}

func TestSelectionDefaults(t *testing.T) {
	c, err := parseMode2("")
	require.NoError(t, err)
	s := c.Sensing
	require.Equal(t, sensing.Full, s.Mechanism)
	require.Equal(t, []int{100, 5, 20, -110, 0, 8, 31, 100}, []int{s.Window, s.MinWindow[7], s.Percentage[7], int(s.Threshold(8, 8)), s.Preemption, s.MinSlots[0], s.Contiguous[1], c.Link.DelayBudget})
	require.False(t, c.Congestion.Measures || c.Scheme1.Explicit || c.Scheme1.Condition || c.Link.TakesConflict)

	c, err = parseMode2("pool: {sl-MultiReserveResource: true, sl-ResourceReservePeriodList: [0, 50, 1000]}")
	require.NoError(t, err)
	require.Equal(t, 1100, c.Sensing.Window)
	require.Equal(t, []int{0, 50, 1000}, c.Sensing.Periods)
}

func TestSelectionAsAModemSpellsIt(t *testing.T) {
	c, err := parseMode2(`pool:
  resourceSelection: partial
  sl-AllowedResourceSelectionConfig-r17: c6
  sl-SensingWindow-r16: ms1100
  sl-SelectionWindowList: [n1, n1, n5, n5, n10, n10, n20, n20]
  sl-TxPercentageList: p35
  sl-Thres-RSRP-List: -infinity
  sl-RS-ForSensing: pssch
  sl-PreemptionEnable: pl3
  sl-ProbResourceKeep: v0dot4
  sl-ReselectAfter: n2
  sl-MultiReserveResource: enabled
  sl-ResourceReservePeriodList: [ms0, 20, ms100]
  sl-PBPS-OccasionReservePeriodList: [100]
  sl-Additional-PBPS-Occasion: monitored
  sl-MinNumCandidateSlotsAperiodic: 4
  sl-MinNumCandidateSlotsPeriodic: 16
  sl-CPS-WindowAperiodic: 0
  sl-CPS-WindowPeriodic: 5
  sl-ThreshS-RSSI-CBR: -94dBm
  sl-TimeWindowSizeCBR: slot100
  sl-MinNumRssiMeasurementSlots: 30
  sl-DefaultCBR-PartialSensing: 0.3
  sl-DefaultCBR-RandomSelection: 0.9
  sl-CBR-PriorityTxConfigList:
    - {sl-PriorityThreshold: 3, sl-CR-Limit: 0.1}
    - {sl-DefaultTxConfigIndex: 1, sl-CBR-RangeConfigList: [0.5, 1], sl-CR-Limit: [0.03, 0.01], sl-MaxTxPower: [23, 10]}
  sl-TypeUE-A: enabled
  sl-OptionForCondition2-A-1: 1
  sl-DeltaRSRP-Thresh: -6
  sl-IUC-Explicit: enabled
  sl-ContainerRequest: enabled
  sl-TriggerConditionRequest: 1
  sl-Condition1-A-2: disabled
  sl-ThresholdRSRP-Condition1-B-1-Option1List: -80
  sl-ThresholdRSRP-Condition1-B-1-Option2List: -100
  sl-PriorityRequest: 2
  sl-PriorityCoordInfoExplicit: 3
  sl-PriorityCoordInfoCondition: 4
  resourceSetType: non-preferred
`)
	require.NoError(t, err)
	want := sensing.Config{
		Mechanism: sensing.Partial, Window: 1100, MinWindow: [8]int{1, 1, 5, 5, 10, 10, 20, 20}, OnPSSCH: true, Preemption: 3,
		MinSlots: [2]int{4, 16}, Contiguous: [2]int{0, 5}, Periods: []int{100}, Additional: true,
	}
	scheme1 := iuc.Scheme1{Explicit: true, AllowsOwn: true, RequestPriority: 2, AnswerPriority: 3, ConditionPriority: 4, Type: iuc.NonPreferred}
	for i := range want.Thresholds {
		want.Thresholds[i], want.Percentage[i%8], scheme1.Above[i%8], scheme1.Below[i%8] = nr.DBm(math.Inf(-1)), 35, -80, -100
	}
	require.Equal(t, want, c.Sensing)
	require.Equal(t, scheme1, c.Scheme1)
	require.Equal(t, iuc.Scheme2{AnyDestination: true, ByDelta: true, Delta: -6}, c.Scheme2)
	require.Equal(t, []float64{0.4, 2}, []float64{c.Link.KeepProbability, float64(c.Link.ReselectAfter)})
	require.Equal(t, congestion.Config{Measures: true, Threshold: -94, CBRInSlots: true, MinSlots: 30, HasDefault: true, DefaultCBR: 0.3, Classes: []congestion.Class{
		{Priority: 3, Ranges: []congestion.Range{{CBR: 1, CRLimit: 0.1, MaxPower: nr.DBm(math.Inf(1))}}},
		{Priority: 8, Default: 1, Ranges: []congestion.Range{{CBR: 0.5, CRLimit: 0.03, MaxPower: 23}, {CBR: 1, CRLimit: 0.01, MaxPower: 10}}},
	}}, c.Congestion)
}

func TestWhatDependsOnTheMechanism(t *testing.T) {
	for mechanism, allowedBy := range map[string]string{"full": "1457", "partial": "2567", "random": "3467"} {
		var allowed []rune
		for _, n := range "1234567" {
			c, err := parseMode2("", "resourceSelection="+mechanism, "sl-AllowedResourceSelectionConfig=c"+string(n), "sl-MinNumRssiMeasurementSlots=9")
			if err == nil {
				allowed = append(allowed, n)
				require.Equal(t, mechanism == "partial", c.Congestion.MinSlots == 9)
			}
		}
		require.Equal(t, allowedBy, string(allowed))
	}
}

func TestSelectionRulesAreChecked(t *testing.T) {
	for text, want := range map[string]string{
		"resourceSelection: some":                                           "full, partial, random",
		"sl-SensingWindow: 200":                                             "100, 1100",
		"sl-TxPercentageList: [20, 35]":                                     "1, for all, or 8",
		"sl-Thres-RSRP-List: 12":                                            "-128 to 0 dBm",
		"sl-PreemptionEnable: pl9":                                          "pl1 to pl8",
		"sl-PBPS-OccasionReservePeriodList: [20]":                           "must be in sl-ResourceReservePeriodList",
		"consecutiveSlots: 2":                                               "needs sl-TransmissionStructureForPSCCHandPSSCH",
		"sl-CBR-PriorityTxConfigList: [{}, {}]":                             "must rise",
		"sl-CBR-PriorityTxConfigList: [{sl-CBR-RangeConfigList: [1, 0.5]}]": "must rise",
		"sl-CBR-PriorityTxConfigList: [{sl-CR-Limit: 300}]":                 "0 to 1",
		"sl-CBR-PriorityTxConfigList: [{sl-CR-Limit: [1, 1]}]":              "sl-CR-Limit",
		"sl-CBR-PriorityTxConfigList: [{sl-DefaultTxConfigIndex: 1}]":       "sl-DefaultTxConfigIndex",
		"sl-IUC-Explicit: true, sl-ContainerCoordInfo: disabled":            "not supported",
		"sl-IUC-Condition: true, sl-TriggerConditionCoordInfo: 1":           "not supported",
	} {
		_, err := parseMode2("pool: {" + text + "}")
		require.ErrorContains(t, err, want, text)
		require.ErrorContains(t, err, "a.yaml:3", text)
	}
	for grant, want := range map[string]string{`grant: "3:0"`: "needs sl-MultiReserveResource", `grant: "3"`: "SLOT:SUBCHANNEL", `grant: "3:4", bytes: 200`: "cannot start at 4"} {
		_, err := parseMode2("traffic: [{cast: broadcast, " + grant + "}]")
		require.ErrorContains(t, err, want)
	}
}
