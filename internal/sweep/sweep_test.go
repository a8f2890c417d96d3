package sweep

import (
	"context"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
)

func measure(t *testing.T, name string, snr nr.DB, trials int) Point {
	t.Helper()
	test := Tests()[slices.IndexFunc(Tests(), func(t Test) bool { return t.Name == name })]
	c, err := configs.Load("", test.Sets...)
	require.NoError(t, err)
	test.Trials = trials
	p, err := test.Measure(context.Background(), c, snr, 0, 1, func(int) {})
	require.NoError(t, err)
	require.Equal(t, trials, p.Trials)
	return p
}

func requireBelow(t *testing.T, limit float64, p Point) {
	t.Helper()
	_, high := p.Interval()
	require.Less(t, high, limit, "%+v", p)
}

func TestSSBIsFoundCold(t *testing.T) {
	requireBelow(t, 0.1, measure(t, "ssb", -7, 200))
	requireBelow(t, 0.1, measure(t, "ssb-anywhere", -7, 100))
	require.Greater(t, measure(t, "ssb", -15, 40).Rate(), 0.9, "no receiver can do this, so the SNR would be wrong")
}

func TestPSFCHSensitivity(t *testing.T) {
	requireBelow(t, 0.01, measure(t, "psfch", 1.5, 8000))
	require.Greater(t, measure(t, "psfch", 0, 2000).Rate(), 0.02, "the ideal detector misses more, so the SNR would be wrong")
	low, high := measure(t, "psfch-false-alarm", 0, 8000).Interval()
	require.Less(t, low, 0.01)
	require.Greater(t, high, 0.008)
}

func TestInterval(t *testing.T) {
	low, high := Point{Trials: 100, Errors: 10}.Interval()
	require.InDeltaSlice(t, []float64{0.0490, 0.1762}, []float64{low, high}, 1e-4)
	require.Equal(t, []nr.DB{-0.1, 0, 0.1, 0.2}, Range(-0.1, 0.2, 0.1))
}
