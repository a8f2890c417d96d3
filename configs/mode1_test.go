package configs

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/sched/uplink"
)

func TestParseDownlink(t *testing.T) {
	want := uplink.DCI{Slot: 1, CSRNTI: true, Pool: 2, TimeGap: 3, Process: 4, NDI: 5, Subchannel: 6, RBSet: 7, FRIV: 8, TRIV: 9, Timing: 10, PUCCH: 11, ConfigIndex: 12, SAI: 13}
	line, err := json.MarshalIndent(want, "", "\t")
	require.NoError(t, err)
	d, err := ParseDownlink("in", 1, line)
	require.NoError(t, err)
	require.Equal(t, want, d.DCI)
	require.False(t, d.Now || d.IsUplink)

	d, err = ParseDownlink("in", 1, []byte(`{"type":"uplink","uplinkSlot":9,"startSymbol":2}`))
	require.NoError(t, err)
	require.Equal(t, uplink.PUSCH{UplinkSlot: 9, StartSymbol: 2}, d.PUSCH)
	require.True(t, d.Now && d.IsUplink)

	for line, want := range map[string]string{
		``: "expected a JSON object", `null`: "expected a JSON object", `[{}]`: "expected a JSON object", `{"slot": 1`: "expected a JSON object", `{} {}`: "expected a JSON object",
		`{"proces": 1}`:     "the nearest is process",
		`{"ndi": -1}`:       "a whole number from 0",
		`{"slot": "17.3"}`:  "a whole number",
		`{"ndi":0,"ndi":1}`: "already defined",
		`{"ndi": [1]}`:      "ndi is",
		`{"type":"uplink"}`: "needs uplinkSlot",
		`{"uplinkSlot": 4}`: "needs type: uplink",
		`{"type":"uplink","uplinkSlot":4,"process":1}`: "not a field of an uplink grant",
	} {
		_, err := ParseDownlink("in", 7, []byte(line))
		require.ErrorContains(t, err, want, line)
		require.True(t, strings.HasPrefix(err.Error(), "in:7:"), err)
	}
}

func FuzzParseDownlink(f *testing.F) {
	for _, line := range []string{`{}`, `{"slot":4,"csRnti":true,"friv":1e3}`, `{"type":"uplink","uplinkSlot":9,"sai":3}`, `{"a":{"b":["\ud800\/"]}}`, `null`} {
		f.Add([]byte(line))
	}
	f.Fuzz(func(t *testing.T, line []byte) {
		d, err := ParseDownlink("in", 7, line)
		if err != nil {
			require.True(t, strings.HasPrefix(err.Error(), "in:7"), err)
			return
		}
		require.True(t, json.Valid(line))
		require.GreaterOrEqual(t, min(int(d.Slot()), d.DCI.Process, d.DCI.FRIV, int(d.PUSCH.UplinkSlot)), 0)
	})
}

func TestMode1Refusals(t *testing.T) {
	const list = "mode: 1, sl-ConfiguredGrantConfigList: "
	for text, want := range map[string]string{
		"grants: [{slot: 1}]":                                                  "grants needs mode: 1",
		"mode: 1, grants: [{process: 1}]":                                      "needs the slot",
		"mode: 1, grants: [{slot: 1}], baseStation: {period: 5ms}":             "leave out one",
		"mode: 1, pucchResources: [{format: 2}]":                               "wrong format",
		list + "[{type: 2, sl-N1PUCCH-AN: 1}]":                                 "sl-N1PUCCH-AN-Type2",
		list + "[{sl-PSFCH-ToPUCCH-CG-Type1: 5}]":                              "needs sl-N1PUCCH-AN",
		list + "[{sl-PSFCH-ToPUCCH-CG-Type1: 1, sl-N1PUCCH-AN: 1}]":            "T_prep",
		list + "[{sl-TimeReferenceSFN-Type1-r16: sfn512, sl-PeriodCG: ms150}]": "sl-PeriodCG is 150ms",
	} {
		path := filepath.Join(t.TempDir(), "cell.yaml")
		require.NoError(t, os.WriteFile(path, []byte("{version: 1, extends: n47-10mhz, "+text+"}"), 0o600))
		_, err := Load(path)
		require.ErrorContains(t, err, want, text)
	}
}
