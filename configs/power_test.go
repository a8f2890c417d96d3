package configs

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/coexist"
	"github.com/slphy/slphy/sched/power"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/syncref"
)

func parseFields(fields string) (*Config, error) {
	return Parse("a.yaml", []byte("{version: 1, extends: n47-10mhz, "+fields+"}"))
}

func withFields(t *testing.T, fields string) *Config {
	t.Helper()
	c, err := parseFields(fields)
	require.NoError(t, err)
	return c
}

func TestPowerParameters(t *testing.T) {
	unset := power.Control{Alpha: 1}
	require.Equal(t, power.Config{
		Class: 23, MaxTransPower: 23, MPR: power.MPR{Class: 3, PRBs: 51}, PSBCH: unset, PSFCH: unset, Data: unset, Sidelink: unset, Filter: 4, MaxPSFCHs: 16,
	}, load(t).Power)
	c := withFields(t, `powerClass: 2, layers: 2, mpr: true, sl-MaxTransPower: 20dBm, dlPathloss: 90dB, psfch-TxNumber: n8, sl-FilterCoefficient: fc9,
  dl-P0-PSBCH-r17: -202, dl-Alpha-PSBCH: alpha04, dl-P0-PSFCH: 0, dl-P0-PSSCH-PSCCH: 24, dl-Alpha-PSSCH-PSCCH: 0, sl-P0-PSSCH-PSCCH: -80, sl-Alpha-PSSCH-PSCCH: 0.8,
  rsrpReportInterval: 240, rxFullScale: -12`)
	control := func(p0 nr.DBm, alpha float64) power.Control {
		return power.Control{Provided: true, P0: p0, Alpha: alpha}
	}
	require.Equal(t, power.Config{
		Class: 26, MaxTransPower: 20, MPR: power.MPR{Class: 2, TwoPorts: true, PRBs: 24}, UsesMPR: true, DLPathloss: 90, Filter: 9, MaxPSFCHs: 8,
		PSBCH: control(-202, 0.4), PSFCH: control(0, 1), Data: control(24, 0), Sidelink: control(-80, 0.8),
	}, c.Power)
	require.Equal(t, []int{240, -12}, []int{c.Link.ReportInterval, int(c.RxFullScale)})
	require.Empty(t, c.Warnings)

	require.Equal(t, nr.DBm(20), load(t, "band=n46", "frequency=5180MHz").Power.Class)
	require.Contains(t, load(t, "powerClass=1").Warnings[0], "no power class 1")
	require.Contains(t, load(t, "dl-P0-PSFCH=-80").Warnings[0], "without dlPathloss")
}

func TestTimetableParameters(t *testing.T) {
	require.Equal(t, coexist.Config{Threshold: 1, SSBPriority: 1}, load(t).Coexist)
	c := withFields(t, `sl-PriorityThreshold: 9, sl-PriorityThreshold-UL-URLLC: 2, sl-SSB-PriorityNR: 5, simultaneousUplink: true,
  timetable: [{slots: [1.10, 2.0], symbols: [2, 5], power: 10}, {kind: lte-rx, every: 20, offset: 19, priority: 2}]`)
	require.Equal(t, coexist.Config{Threshold: 9, ThresholdURLLC: 2, SSBPriority: 5, Simultaneous: true, Timetable: []coexist.Entry{
		{Activity: coexist.Activity{Kind: coexist.Uplink, Priority: 4, Power: 10}, Slots: []nr.Slot{30, 40}, Every: 1, First: 2, End: 6},
		{Activity: coexist.Activity{Kind: coexist.LTEReceive, Priority: 2, Power: 23}, Every: 20, Offset: 19, End: 14},
	}}, c.Coexist)
}

func TestSyncSourceParameters(t *testing.T) {
	const ms, infinity = time.Millisecond, math.MaxFloat64
	require.Equal(t, syncref.Config{MinRSRP: -power.Unlimited, DiffHyst: 3, Filter: 4, Timeout: 643 * ms, Patience: 163 * ms}, load(t).Reference)
	c := withFields(t, `sl-SyncPriority: gnbEnb, sl-NbAsSync: true, sl-SyncRefMinHyst: dB6, sl-SyncRefDiffHyst: dBinf, syncRefMinRSRP: -120, syncTxThreshOoC: -90,
  syncTimeout: 1s, sl-OffsetDFN: 250, allocation2-sl-TimeOffsetSSB: 23, allocation3-sl-TimeOffsetSSB: 43, allocation3-sl-NumSSB-WithinPeriod: 1`)
	require.Greater(t, float64(c.Reference.DiffHyst), infinity)
	c.Reference.DiffHyst = 0
	require.Equal(t, syncref.Config{
		PrefersCells: true, NbAsSync: true, MinRSRP: -120, MinHyst: 6, Filter: 4, Relays: true, TxThreshold: -90, Timeout: 1003 * ms, Patience: 163 * ms,
	}, c.Reference)
	require.Equal(t, [2]slss.Allocation{{Count: 2, Offset: 23, Interval: 79}, {Count: 1, Offset: 43, Interval: 79}}, c.Sync.Others)
	require.Equal(t, 250*time.Microsecond, c.Sync.OffsetDFN)
}

func TestStreamsOfSeveralCarriers(t *testing.T) {
	for fields, want := range map[string]Stream{
		"carriers: []":                     {5900e6, 8.64e6, 15.36e6, 1},
		"carriers: [{frequency: 5910MHz}]": {5905e6, 18.64e6, 30.72e6, 1},
		"carriers: [{frequency: 5910MHz}, {frequency: 5880MHz}]":                      {5895e6, 38.64e6, 61.44e6, 1},
		"carrierLayout: channels, carriers: [{frequency: 5870MHz, bandwidth: 20MHz}]": {5900e6, 18.36e6, 30.72e6, 2},
	} {
		require.Equal(t, want, withFields(t, fields).Stream(), fields)
	}
	c := withFields(t, "mcs: 4, carriers: [{frequency: 5910MHz, sl-SSID: 7}], traffic: [{cast: broadcast, bytes: 10, carrier: 1}]")
	require.Equal(t, []int{4, 7, 0, 1}, []int{c.Carriers[0].Link.MCS, int(c.Carriers[0].Sync.ID), len(c.Traffic), len(c.Carriers[0].Traffic)})
}

func TestBadPowerPriorityAndSyncParameters(t *testing.T) {
	const second = "carriers: [{frequency: 5910MHz, "
	for fields, want := range map[string]string{
		"powerClass: 4":           "powerClass is .*allowed: 1, 2, 3, 5",
		"dl-P0-PSFCH: 25":         "-202 to 24",
		"dl-Alpha-PSBCH: 0.3":     "dl-Alpha-PSBCH is",
		"dlPathloss: .nan":        "0 to 250",
		"sl-PriorityThreshold: 0": "1 to 9",

		"timetable: [{kind: uplink}]":                            "either slots or every",
		"timetable: [{slots: [0.1], every: 2}]":                  "either slots or every",
		"timetable: [{slots: [0.20]}]":                           `DFN\.SLOT`,
		"timetable: [{slots: [0.1], offset: 0}]":                 "offset goes with every",
		"timetable: [{every: 0}]":                                "every is",
		"timetable: [{every: 2, offset: 2}]":                     "0 to 1",
		"timetable: [{every: 2, kind: wifi}]":                    "lte-tx",
		"timetable: [{every: 2, symbols: [5, 4]}]":               "first, last",
		"timetable: [{every: 2, symbols: [5]}]":                  "symbols",
		"timetable: [{every: 2, symbols: [0, 3], kind: lte-tx}]": "whole subframes",
		"timetable: [{every: 2, priority: 3}]":                   "only report, lte-tx and lte-rx have a priority",
		"timetable: [{every: 2, power: 24}]":                     "-40 to 23",
		"timetable: [{every: 2, power: 3, kind: lte-rx}]":        "power is the uplink's",

		"syncTxThreshOoC: -90":             "needs allocation2-sl-TimeOffsetSSB",
		"allocation2-sl-TimeInterval: 5":   "needs allocation2-sl-TimeOffsetSSB",
		"allocation2-sl-TimeOffsetSSB: 83": "two S-SSB occasions fall in slot 83",
		"syncTimeout: 100ms":               "160ms or more",
		"sl-SyncRefDiffHyst: 4":            "infinity",

		"carriers: [{}]":                                                "overlaps another",
		"carriers: [{frequency: 5905MHz}]":                              "overlaps another",
		"carriers: [{}, {}, {}, {}]":                                    "up to 3 further carriers",
		"carriers: [{frequency: 6100MHz}]":                              "move them closer",
		"carrierLayout: channels, carriers: [{}, {}]":                   "1 with carrierLayout channels",
		"traffic: [{cast: broadcast, carrier: 1}]":                      "carrier is",
		second + "subcarrierSpacing: 15kHz}]":                           "the same subcarrierSpacing",
		second + "sl-LengthSymbols: 13}]":                               "the same subcarrierSpacing",
		second + "sl-PSFCH-Period: 4, sl-PSFCH-RB-Set: 0-15}]":          "PSFCH in the same slots",
		second + "sl-TimeOffsetSSB: 4}]":                                "in the same slots",
		second + "sl-MaxTransPower: 20}]":                               "a PSFCH the same power",
		second + "mpr: true}]":                                          "a PSFCH the same power",
		second + "timetable: [{every: 2}]}]":                            "cannot differ between its carriers",
		second + "layers: 2}], carrierLayout: channels":                 "second layer",
		"carriers: [{band: n46, frequency: 5180MHz, bandwidth: 20MHz}]": "mode 2 in licensed spectrum",
	} {
		_, err := parseFields(fields)
		require.Error(t, err, fields)
		require.Regexp(t, "a.yaml:.*"+want, err.Error(), fields)
	}
}
