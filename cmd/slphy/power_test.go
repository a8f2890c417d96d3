package main

import (
	"os"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestExplainPowerByTheFormulas(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("load.yaml", []byte(`{version: 1, sl-ThreshS-RSSI-CBR: -90, sl-CBR-PriorityTxConfigList: [
  {sl-PriorityThreshold: 2}, {sl-CBR-RangeConfigList: [0.5, 1], sl-MaxTxPower: [20, 7]}]}`), 0o600))
	for line, want := range map[string]string{
		"ssb":                           `channel="ssb" dbm=23 count=1`,
		"ssb --set sl-MaxTransPower=10": "dbm=23",
		"ssb --pcmax 17":                "dbm=17",
		"ssb --set dl-P0-PSBCH=-90 --set dl-Alpha-PSBCH=0.8 --dl-pathloss 100": "dbm=3.42",
		"ssb --config n46-20mhz --set sl-NumOfSSSBRepetition=4":                "dbm=13.98 count=4",

		"pssch --set sl-MaxTransPower=10":                                    `channel="pssch" dbm=10 count=1`,
		"pssch --set mpr=true":                                               "dbm=18.5",
		"pssch --set mpr=true --subchannel 1":                                "dbm=20.5",
		"pssch --set mpr=true --pcmax 26":                                    "dbm=26",
		"pssch --subchannels 2 --set sl-P0-PSSCH-PSCCH=-80":                  "dbm=23",
		"pssch --subchannels 2 --set sl-P0-PSSCH-PSCCH=-80 --sl-pathloss 75": "dbm=11.02",
		"pssch --subchannels 2 --set sl-P0-PSSCH-PSCCH=-80 --sl-pathloss 75 --set dl-P0-PSSCH-PSCCH=-100 --dl-pathloss 90dB": "dbm=6.02",
		"pssch --config load.yaml --cbr 0.5":              "dbm=20",
		"pssch --config load.yaml --cbr 0.6":              "dbm=7",
		"pssch --config load.yaml --cbr 0.6 --priority 2": "dbm=23",

		"psfch --count 4 --pcmax 20":                                        `channel="psfch" dbm=13.98 count=4`,
		"psfch --count 40":                                                  "dbm=10.96 count=16",
		"psfch --count 3 --set dl-P0-PSFCH=-70 --dl-pathloss 85":            "dbm=18.01 count=3",
		"psfch --count 4 --set dl-P0-PSFCH=-70 --dl-pathloss 85":            "dbm=18.01 count=1",
		"psfch --priorities 5,1,1,5 --set dl-P0-PSFCH=-70 --dl-pathloss 85": "dbm=18.01 count=2",
	} {
		got := events(t, 0, "explain power "+line)
		require.Len(t, got, 1, line)
		t.Run(line, func(t *testing.T) { requireFields(t, got[0], `type="power" `+want) })
	}
	out, _ := slphy(t, 0, "explain power pssch --subchannels 2 --pcmax 20 --sl-pathloss 70")
	require.Regexp(t, `(?s)20 dBm, as given.*no sl-P0-PSSCH-PSCCH.*PSCCH +10 of the 20 PRBs in its symbols: 16.99 dBm +TS 38.213 16.2.2`, out)
	_, warning := slphy(t, 0, "explain power ssb --count 2")
	require.Contains(t, warning, "--count has no bearing")
}

func TestExplainPowerRefusesBadInput(t *testing.T) {
	for line, want := range map[string]string{
		"pscch":                            "ssb, pssch, psfch",
		"ssb --pcmax NaN":                  "not a number",
		"ssb --pcmax 61":                   "-60 to 60",
		"ssb --dl-pathloss -3":             "0 to 250",
		"pssch --subchannels 6":            "1 to 5",
		"pssch --cbr NaN":                  "0 to 1",
		"pssch --priority 9":               "1 to 8",
		"psfch --count 0":                  "1 to 1024",
		"psfch --priorities 0,1":           "1 to 8",
		"psfch --priorities 1,2 --count 3": "has 2 values",
		"psfch --set sl-PSFCH-Period=0":    "no PSFCH",
	} {
		out, errs := slphy(t, 2, "explain power "+line)
		require.Empty(t, out, line)
		require.Contains(t, errs, want, line)
	}
}
