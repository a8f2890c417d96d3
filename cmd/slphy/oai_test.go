package main

import (
	"fmt"
	"os"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/internal/vectors"
)

func TestDecodeOpenAirInterfacesBlocks(t *testing.T) {
	for _, r := range vectors.Recordings(t, "ssb_*") {
		found := events(t, 0, "decode "+r.Meta+" --dialect "+r.Dialect())
		require.Len(t, found, 2, r.Name)
		requireFields(t, found[0], blockFields(t, r.Slots[0]))
		requireFields(t, found[1], "hint= dialect=")
	}
}

func TestFeedbackLiesWhereOpenAirInterfacePutsIt(t *testing.T) {
	for _, r := range vectors.Recordings(t, "[lp]*") {
		for _, s := range r.Slots[:min(len(r.Slots), 12)] {
			for _, f := range s.PSFCH {
				e := events(t, 0, fmt.Sprintf("explain psfch --pssch-at %d.%d --source-id %d", f.Answers.Frame, f.Answers.Slot, f.Answers.SourceID)+asRecorded(t, r))[0]
				requireFields(t, e, fmt.Sprintf("dfn=%d slot=%d prbs=[%d] m0=%d", s.Frame, s.Slot, f.PRB, f.M0))
			}
		}
	}
}

func TestTwoUEsInEachDialect(t *testing.T) {
	t.Chdir(t.TempDir())
	const both = `{version: 1, duration: 120ms, snr: 18dB, set: {mcs: 14, bandwidth: 10MHz}, ues: [
  {role: syncref, ppm: 5, traffic: [{destination: 2, start: 10ms, period: 10ms, count: 3}]},
  {role: ue, ppm: -5, traffic: [{destination: 1, period: 10ms, count: 3}]}]}`
	require.NoError(t, os.WriteFile("both.yaml", []byte(both), 0o600))
	for _, flags := range []string{"oai-develop", "oai-sl-1.0", "oai-sl-1.0 --set sl-PSFCH-Period=4", "oai-sl-1.0 --set sl-PSFCH-Period=1 --set sl-TimeOffsetSSB=8"} {
		all := events(t, 0, "sim both.yaml --dialect "+flags)
		requireFields(t, all[len(all)-1], "locks=1 delivered=6 completed=6 acks=6 givenUp=0")
		for _, e := range all {
			if slot, _ := strconv.Atoi(string(e["slot"])); string(e["type"]) == `"pssch"` && string(e["dir"]) == `"tx"` && flags != "oai-develop" {
				require.InDelta(t, map[string]float64{`"ue1"`: 7.5, `"ue2"`: 17.5}[string(e["ue"])], slot, 1.5, "out of turn")
			}
		}
	}
}

func TestRetransmissionsCombineUnderATogglingNDI(t *testing.T) {
	combined := 0
	for _, e := range events(t, 0, "demo --dialect oai-sl-1.0") {
		if string(e["combined"]) == "true" && string(e["crcOk"]) == "true" {
			combined++
		}
	}
	require.Positive(t, combined)
}

func TestTheFlagOverridesTheFile(t *testing.T) {
	requireFields(t, events(t, 0, "explain ssb --set dialect=oai-develop")[0], `mib="ff0f0030"`)
	requireFields(t, events(t, 0, "explain ssb --set dialect=oai-develop --dialect 3gpp")[0], `mib="fff0000c"`)
}
