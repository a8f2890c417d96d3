package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/internal/vectors"
)

// asRecorded returns the flags for a live recording's configuration.
func asRecorded(t *testing.T, r vectors.Recording) string {
	t.Helper()
	return " --config oai-n38 --dialect oai-sl-1.0 --set " + strings.Join(r.Sets(t), " --set ")
}

// inSlot returns a slot's events of a type.
func inSlot(all []event, kind string, s vectors.Slot) []event {
	return slices.DeleteFunc(slices.Clone(all), func(e event) bool {
		return fmt.Sprintf("%s %s.%s", e["type"], e["dfn"], e["slot"]) != fmt.Sprintf("%q %d.%d", kind, s.Frame, s.Slot)
	})
}

func blockFields(t *testing.T, s vectors.Slot) string {
	t.Helper()
	mib, err := strconv.ParseUint(s.SSB.Payload, 2, 32)
	require.NoError(t, err)
	return fmt.Sprintf(`slssId=%d mib="%08x" tddConfig=%q inCoverage=%v dfn=%d slot=%d sample=%d frequencyHz=%.0f`,
		s.SSB.ID, mib, s.SSB.Meant[:12], s.SSB.Meant[12] == '1', s.Frame, s.Slot, s.Start, s.SSB.Frequency)
}

func TestDecodeOpenAirInterfacesLink(t *testing.T) {
	var undecoded []string
	for _, r := range vectors.Recordings(t, "[lp]*") {
		all := events(t, 0, "decode "+r.Meta+" --start "+r.Start()+asRecorded(t, r))
		var blocks, psschs, psfchs int
		for _, s := range r.Slots {
			if s.SSB != nil {
				requireFields(t, inSlot(all, "ssb", s)[0], blockFields(t, s))
				blocks++
				continue
			}
			requireFields(t, inSlot(all, "pscch", s)[0], fmt.Sprintf("sci1=%q occ=0 subchannel=0 sample=%d", s.PSCCH.Bits, s.Start))
			data := inSlot(all, "pssch", s)[0]
			requireFields(t, data, fmt.Sprintf("sci2=%q tbs=%d mcs=%d rv=%d", s.SCI2.Bits, s.PSSCH.TBS, s.PSSCH.MCS, s.PSSCH.RV))
			if string(data["crcOk"]) == "true" {
				requireFields(t, data, fmt.Sprintf("data=%q", s.PSSCH.Data))
			} else {
				undecoded = append(undecoded, fmt.Sprintf("%s MCS %d RV %d", r.Name, s.PSSCH.MCS, s.PSSCH.RV))
			}
			for i, f := range s.PSFCH {
				requireFields(t, inSlot(all, "psfch", s)[i], fmt.Sprintf("symbol=%d prbs=[%d] m0=%d mCS=%d", f.Symbol, f.PRB, f.M0, f.MCS))
			}
			psschs, psfchs = psschs+1, psfchs+len(s.PSFCH)
		}
		requireFields(t, all[len(all)-1], fmt.Sprintf("ssb=%d pscch=%d sci2=%[2]d psfch=%d faults=0 drops=0 dialect=", blocks, psschs, psfchs))
	}
	// These clips start after the first transmission of a block, and hold none of its systematic bits.
	require.Equal(t, []string{"pssch_C_mcs18_rv3 MCS 11 RV 1", "pssch_E_mcs08_2subch MCS 8 RV 2"}, undecoded)
}

func TestGenWritesOpenAirInterfacesSCIs(t *testing.T) {
	t.Chdir(t.TempDir())
	r := vectors.Recordings(t, "pssch_A_mcs09_csirs")[0]
	s, flags := r.Focus(), asRecorded(t, r)
	const gen = "gen pssch --out a.sigmf-meta --source-id 1 --cast groupcast --process 11 --ndi --no-feedback --set sl-CSI-Acquisition=true --data "
	for at, start := range map[string]string{"113.18": "113.17", "113.2": "113.1"} { // in turn, and not
		slphy(t, 0, gen+s.PSSCH.Data+" --at "+at+flags)
		found := events(t, 0, "decode a.sigmf-meta --start "+start+flags)
		requireFields(t, found[0], fmt.Sprintf("sci1=%q occ=0", s.PSCCH.Bits))
		requireFields(t, found[1], fmt.Sprintf("sci2=%q tbs=%d data=%q", s.SCI2.Bits, s.PSSCH.TBS, s.PSSCH.Data))
	}
}
