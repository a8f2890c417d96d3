package meter

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/congestion"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/tdd"
)

// newMeter has 4 sub-channels in every other slot.
func newMeter(c congestion.Config, mu int) *Meter {
	carrier := nr.Carrier{Numerology: nr.Numerology{Mu: mu}, LengthSymbols: 14}
	c.Measures, c.Threshold = true, -90
	return New(c, carrier.Numerology, pool.NewSlots(carrier, slss.Config{}, tdd.Config{}, pool.Config{Bitmap: []bool{true, false}}), 4)
}

var oneBusy = []nr.DBm{-89, -90, -100, -100}

func TestCBRWindow(t *testing.T) {
	for _, c := range []struct {
		mu       int
		inSlots  bool
		delay, a nr.Slot // N of Table 8.1.6-1, and the window
	}{{0, false, 2, 100}, {1, false, 2, 200}, {1, true, 2, 100}, {2, false, 4, 400}, {3, false, 8, 800}} {
		m := newMeter(congestion.Config{CBRInSlots: c.inSlots}, c.mu)
		m.Measure(5000, oneBusy)
		for age, counts := range map[nr.Slot]bool{0: false, 1: true, c.a: true, c.a + 1: false} {
			ratio, ok := m.CBR(5000 + c.delay + age)
			require.Equal(t, counts, ok, c)
			require.InDelta(t, map[bool]float64{true: 0.25}[counts], ratio, 1e-9)
		}
	}
}

func TestCBRCountsOnlyMeasuredSlots(t *testing.T) {
	m := newMeter(congestion.Config{MinSlots: 3, HasDefault: true, DefaultCBR: 0.9}, 1)
	m.Measure(10, oneBusy)
	m.Measure(12, []nr.DBm{-50, -50, -50, -50})
	ratio, _ := m.CBR(100)
	require.InDelta(t, 0.9, ratio, 1e-9)
	m.Measure(14, oneBusy)
	ratio, _ = m.CBR(100)
	require.InDelta(t, 6.0/12, ratio, 1e-9)
}

func TestCR(t *testing.T) {
	for inSlots, window := range map[bool]nr.Slot{false: 2000, true: 1000} {
		m, all := newMeter(congestion.Config{CRInSlots: inSlots}, 1), float64(window/2*4)
		m.Use(5000-window, 8, 4) // just too old
		m.Use(5002-window, 6, 3)
		m.Use(4990, 2, 2)
		ratios := m.occupancy(5000, 4, 1)
		require.InDeltaSlice(t, []float64{6 / all, 6 / all, 4 / all, 4 / all, 3 / all, 3 / all, 0, 0}, ratios[:], 1e-12)
	}
}

func TestLimitFollowsPriorityAndCBR(t *testing.T) {
	m := newMeter(congestion.Config{CRInSlots: true, Classes: []congestion.Class{
		{Priority: 2, Ranges: []congestion.Range{{CBR: 1, CRLimit: 0.005}}},
		{Priority: 7, Default: 2, Ranges: []congestion.Range{{CBR: 0.25, CRLimit: 0.004, MaxPower: 23}, {CBR: 0.7, CRLimit: 0.002, MaxPower: 10}, {CBR: 1, MaxPower: 0}}},
	}}, 1)
	require.Equal(t, nr.DBm(0), m.Range(100, 3).MaxPower, "sl-DefaultTxConfigIndex, without a measurement")
	require.Nil(t, m.Range(100, 8))
	m.Measure(10, oneBusy)
	require.Equal(t, nr.DBm(23), m.Range(100, 3).MaxPower, "a range includes its upper bound")

	// The window has 2000 sub-channels.
	m.Use(20, 5, 4)
	require.NoError(t, m.Allows(100, 5, 4))
	m.Use(22, 8, 1)
	require.ErrorIs(t, m.Allows(100, 5, 4), ErrCRLimit, "less urgent ones count too")
	require.NoError(t, m.Allows(100, 1, 4))
	m.Use(24, 1, 4)
	require.NoError(t, m.Allows(100, 5, 1))
	require.ErrorIs(t, m.Allows(100, 5, 2), ErrCRLimit, "it would break the limit of priority 1")

	m.Forget()
	m.Measure(10, []nr.DBm{-50, -50, -100, -100})
	m.Use(20, 5, 4)
	require.ErrorIs(t, m.Allows(100, 5, 1), ErrCRLimit)
	require.NoError(t, m.Allows(100, 2, 4))
}
