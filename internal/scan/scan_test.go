package scan

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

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
