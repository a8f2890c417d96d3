package analysis_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/hwtest"
	"github.com/slphy/slphy/internal/analysis"
	"github.com/slphy/slphy/internal/vectors"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
)

// optionsOf decodes one of OpenAirInterface's recordings in its dialect.
func optionsOf(t *testing.T, r vectors.Recording, more ...string) analysis.Options {
	t.Helper()
	o := analysis.Options{Info: radio.Info{Rate: nr.Hz(r.Carrier.Rate), Centre: nr.Hz(r.Carrier.Centre), Antennas: 1, Chunk: 5000}, ChecksOnly: true}
	preset, sets := "oai-n38", more
	if r.Config != nil {
		sets = append(r.Sets(t), more...)
	} else {
		// A lone block has no configuration. This one puts it in its own slot.
		block, slot := r.Slots[0].SSB, r.Slots[0].Frame%16*10<<r.Carrier.Mu+r.Slots[0].Slot
		preset, sets = "", []string{
			"bandwidth=", fmt.Sprint("carrierBandwidth=", r.Carrier.PRBs), fmt.Sprint("subcarrierSpacing=", 15<<r.Carrier.Mu), fmt.Sprint("frequency=", r.Carrier.Centre),
			fmt.Sprint("sl-AbsoluteFrequencySSB=", nr.NearestARFCN(nr.Hz(block.Frequency))), "sl-NumSSB-WithinPeriod=1", fmt.Sprint("sl-TimeOffsetSSB=", slot),
		}
	}
	load := func(dialect string) *configs.Config {
		c, err := configs.Load(preset, slices.Concat(sets, []string{"writtenFor=" + r.Dialect(), "dialect=" + dialect})...)
		require.NoError(t, err)
		return c
	}
	if o.Config, o.Standard = load(r.Dialect()), load("3gpp"); r.Config != nil {
		o.Start = new(o.Config.Carrier.Join(r.FirstSlot.Frame, r.FirstSlot.Slot))
	}
	return o
}

// departures lists the checks that a recording's ground truth says must fail, by the labels of docs/interop.md.
func departures(r vectors.Recording, standard *configs.Config) (checks []string) {
	add := func(check string, fails bool) {
		if fails && !slices.Contains(checks, check) {
			checks = append(checks, check)
		}
	}
	add("phase-term", r.Carrier.F0 == 0) // S2
	rules := sched.NewRules(standard.Config)
	for _, s := range r.Slots {
		if s.SSB != nil {
			add("ssb-mib", s.SSB.Payload != s.SSB.Meant)                     // S1
			add("ssb-slots", r.Config != nil && s.Frame%16*20+s.Slot == 128) // S4
			add("ssb-prb", s.SSB.FirstSubcarrier%12 != 0)                    // S5
		}
		add("agc-symbol", s.SSB == nil)   // P1, F1
		add("pssch-coding", s.SSB == nil) // P2 to P11
		for _, f := range s.PSFCH {
			add("psfch-shift", f.ShiftUsed != f.ShiftPerSpec || f.HopIDUsed != f.HopID)         // F2, F3
			add("psfch-slot", !rules.Feedback.HasPSFCH(standard.Carrier.Join(s.Frame, s.Slot))) // F5
		}
	}
	return checks
}

func TestOpenAirInterfaceFailsWhereItDeparts(t *testing.T) {
	all := vectors.Recordings(t, "*")
	require.Len(t, all, 29)
	for _, r := range all {
		t.Run(r.Name, func(t *testing.T) {
			o := optionsOf(t, r)
			v := analyse(t, o, r.Samples(t))
			v.requireFailures(t, departures(r, o.Standard)...)
			require.Zero(t, v.Unmeasured)
			require.Subset(t, v.with(hwtest.Pass), []string{"frequency", "carrier-leakage", "iq-image", "in-band", "guard-symbol"})
			for _, c := range v.Checks {
				// Its arithmetic leaves −46 dB, and more at the centre. One branch has six wrong bits in the PSBCH (S3).
				if strings.HasPrefix(c.Name, "evm") && (c.Name != "evm-ssb" || r.Dialect() == "oai-develop") {
					require.Less(t, c.Value, 2.0, c.Name)
				}
			}
		})
	}
}
