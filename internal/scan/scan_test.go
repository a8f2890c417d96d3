package scan

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
)

func TestEveryBlockLiesWhollyInAStep(t *testing.T) {
	for _, name := range Bands() {
		span, err := Band(name)
		require.NoError(t, err)
		for _, rate := range []nr.Hz{MinRate, 23.04e6, MaxRate} {
			steps, err := Steps(span, rate)
			require.NoError(t, err)
			for low := span.Low; low+widestSSB <= span.High; low += 330e3 {
				require.True(t, slices.ContainsFunc(steps, func(s radio.Request) bool {
					return s.TxAntennas == 0 && low >= s.Centre-s.Width/2-1e3 && low+widestSSB <= s.Centre+s.Width/2+1e3
				}), "%s at %v: %v", name, rate, low)
			}
		}
	}
}

func TestBandsAgreeWithTheConfiguration(t *testing.T) {
	for name, span := range bands {
		outside := func(centre nr.Hz) bool {
			c, err := configs.Load("n47-10mhz", "band="+name, fmt.Sprintf("frequency=%.0f", float64(centre)))
			require.NoError(t, err)
			return slices.ContainsFunc(c.Warnings, func(w string) bool { return strings.Contains(w, "does not lie within") })
		}
		require.Equal(t, []bool{true, false, false, true}, []bool{outside(span.Low + 4e6), outside(span.Low + 5e6), outside(span.High - 5e6), outside(span.High - 4e6)}, name)
	}
}
