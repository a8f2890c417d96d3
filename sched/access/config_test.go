package access

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
)

func TestThreshold(t *testing.T) {
	// T_max is −61.99 dBm.
	for name, c := range map[string]struct {
		config Config
		pcmax  nr.DBm
		use    Use
		want   float64
	}{
		"23 dBm":                  {Config{}, 23, Unshared, -71.99},
		"20 dBm":                  {Config{}, 20, Unshared, -68.99},
		"the floor":               {Config{}, 26, Unshared, -72},
		"the ceiling":             {Config{}, 0, Unshared, -61.99},
		"S-SSB alone":             {Config{}, 23, SSBAlone, -66.99},
		"P_H of 24":               {Config{HighPower: true}, 23, Unshared, -70.99},
		"relaxed":                 {Config{RelaxedThreshold: true, HighPower: true}, 20, Unshared, -63.99},
		"the relaxed floor":       {Config{RelaxedThreshold: true}, 26, Unshared, -67},
		"no other technology":     {Config{NoOtherTechnology: true}, 23, Unshared, -51.99},
		"a regulatory limit":      {Config{NoOtherTechnology: true, RegulatoryLimit: -60}, 23, Unshared, -60},
		"offset":                  {Config{ThresholdOffset: -3}, 23, Unshared, -74.99},
		"configured":              {Config{MaxThreshold: -80, ThresholdOffset: -3, SharingThreshold: -70}, 23, Unshared, -80},
		"shared":                  {Config{MaxThreshold: -80, SharingThreshold: -70}, 23, Shared, -70},
		"shared, and not defined": {Config{}, 23, Shared, -71.99},
	} {
		require.InDelta(t, c.want, float64(c.config.Threshold(c.pcmax, c.use)), 0.002, name)
	}
}
