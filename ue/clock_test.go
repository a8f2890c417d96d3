package ue

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/ssb"
)

// follow feeds the clock one block a period, and returns the error in ns just before each.
func follow(t *testing.T, truth func(seconds float64) (late float64, cfo nr.Hz)) (errors []float64) {
	t.Helper()
	c, rng := clock{Sampling: ofdm.Sampling{Numerology: nr.Numerology{Mu: 1}, Size: 1024}, centre: 5.9e9}, rand.New(rand.NewPCG(1, 1))
	for slot := nr.Slot(3); slot < 30000; slot += 320 {
		seconds := c.Start(slot, 0).Seconds()
		late, cfo := truth(seconds)
		dfn, index := c.Split(slot)
		b := ssb.Block{
			MIB: nr.NewMIB(0, false, dfn, index), Start: (seconds + late + 10e-9*rng.NormFloat64()) * 30.72e6,
			CFO: cfo + nr.Hz(50*rng.NormFloat64()), CFOError: 50, DriftError: 100,
		}
		if !c.valid {
			c.lock(slot, b)
			continue
		}
		require.True(t, c.expects(b))
		errors = append(errors, (c.sample(c.Start(slot, 0))/30.72e6-seconds-late)*1e9)
		c.track(b)
		require.InDelta(t, float64(cfo), float64(c.cfo), 590)
	}
	return errors
}

func requireWithin(t *testing.T, ns float64, errors []float64) {
	t.Helper()
	for i, e := range errors {
		require.InDelta(t, 0, e, ns, "block %d", i)
	}
}

func TestClockFollowsAWarmingOscillator(t *testing.T) {
	requireWithin(t, 60, follow(t, func(s float64) (float64, nr.Hz) {
		return -(20e-6*s + 0.05e-6*s*s), nr.Hz(5.9e9 * (20e-6 + 0.1e-6*s))
	}))
}

func TestClockLearnsDriftThatTheCarrierDoesNotShow(t *testing.T) {
	errors := follow(t, func(s float64) (float64, nr.Hz) { return 15e-6 * s, 30e3 })
	requireWithin(t, 60, errors[1:])
}

func TestClockTakesAPathChangeAsAStep(t *testing.T) {
	errors := follow(t, func(s float64) (float64, nr.Hz) {
		if s > 1 {
			return 800e-9, 0
		}
		return 0, 0
	})
	require.InDelta(t, -800, errors[6], 60)
	requireWithin(t, 60, errors[7:])
}
