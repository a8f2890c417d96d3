package realtime_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/internal/realtime"
	"github.com/slphy/slphy/radio"
)

func TestHistoryCountsMargins(t *testing.T) {
	const us = time.Microsecond
	var h realtime.History
	require.Zero(t, h.Read())
	for _, compute := range []time.Duration{100 * us, 950 * us, 1030 * us} {
		h.Add(realtime.Margin{Budget: 1010 * us, Compute: compute, Transport: 10 * us})
	}
	m := h.Read()
	require.Len(t, m.Latest, 3)
	m.Latest = nil
	require.Equal(t, realtime.Margins{Count: 3, Missed: 1, Sum: 920 * us, Least: -30 * us, AtMost: [...]int64{1, 2, 2, 2, 2, 3, 3, 3, 3}}, m)
	require.Zero(t, testing.AllocsPerRun(1000, func() { h.Add(realtime.Margin{}) }))
}

func TestHistoryIsNeverReadTorn(t *testing.T) {
	const total = 200000
	var h realtime.History
	go func() {
		for i := range time.Duration(total) {
			h.Add(realtime.Margin{At: radio.Tick(i), Budget: i, Compute: i, Transport: i})
		}
	}()
	for done := false; !done; {
		m := h.Read()
		for i, one := range m.Latest {
			n := time.Duration(m.Latest[0].At) + time.Duration(i)
			require.Equal(t, realtime.Margin{At: radio.Tick(n), Budget: n, Compute: n, Transport: n}, one)
		}
		done = m.Count == total
	}
}
