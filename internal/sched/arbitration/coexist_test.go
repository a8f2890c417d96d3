package arbitration

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/coexist"
)

var mu1 = nr.Numerology{Mu: 1}

// Each case has the largest priority value with which the sidelink wins.
func TestWhoYields(t *testing.T) {
	for name, c := range map[string]struct {
		coexist.Activity
		urllc, largest int
	}{
		"below sl-PriorityThreshold":          {coexist.Activity{Kind: coexist.Uplink}, 3, 4},
		"below sl-PriorityThreshold-UL-URLLC": {coexist.Activity{Kind: coexist.URLLC}, 3, 2},
		"URLLC without a threshold":           {coexist.Activity{Kind: coexist.URLLC}, 0, 0},
		"random access":                       {coexist.Activity{Kind: coexist.RandomAccess, Priority: 8}, 9, 0},
		"a report":                            {coexist.Activity{Kind: coexist.Report, Priority: 6}, 3, 6},
		"LTE sending":                         {coexist.Activity{Kind: coexist.LTESend, Priority: 2}, 3, 2},
		"LTE receiving":                       {coexist.Activity{Kind: coexist.LTEReceive, Priority: 7}, 3, 7},
	} {
		config := coexist.Config{Threshold: 5, ThresholdURLLC: c.urllc}
		for priority := 1; priority <= 8; priority++ {
			require.Equal(t, priority <= c.largest, config.Yields(c.Activity, priority), "%s, %d", name, priority)
		}
	}
}

func TestTimetable(t *testing.T) {
	for name, c := range map[string]struct {
		coexist.Entry
		symbol int
		want   []nr.Slot
	}{
		"every fifth slot":     {coexist.Entry{Every: 5, Offset: 2, End: 14}, 0, []nr.Slot{2, 7}},
		"its own symbols":      {coexist.Entry{Every: 5, First: 4, End: 8}, 7, []nr.Slot{0, 5, 10}},
		"other symbols":        {coexist.Entry{Every: 5, First: 4, End: 8}, 8, nil},
		"listed slots":         {coexist.Entry{Slots: []nr.Slot{1, 9}, End: 14}, 0, []nr.Slot{1, 9}},
		"every third subframe": {coexist.Entry{Activity: coexist.Activity{Kind: coexist.LTESend}, Every: 3, Offset: 1}, 13, []nr.Slot{2, 3, 8, 9}},
		"a listed subframe":    {coexist.Entry{Activity: coexist.Activity{Kind: coexist.LTESend}, Slots: []nr.Slot{5}}, 0, []nr.Slot{4, 5}},
		"LTE only receives":    {coexist.Entry{Activity: coexist.Activity{Kind: coexist.LTEReceive}, Every: 1}, 0, nil},
	} {
		a := New(coexist.Config{Timetable: []coexist.Entry{c.Entry}}, mu1)
		for _, cycle := range []nr.Slot{0, 20480} {
			var deaf []nr.Slot
			for slot := range nr.Slot(12) {
				if a.Begin(cycle + slot); a.Deaf(Symbols(mu1, cycle+slot, c.symbol, c.symbol+1)) {
					deaf = append(deaf, slot)
				}
			}
			require.Equal(t, c.want, deaf, name)
		}
	}
}

func TestSidelinkMustBeatEveryOverlappingUplink(t *testing.T) {
	first, second := coexist.Entry{Every: 1, End: 4}, coexist.Entry{Activity: coexist.Activity{Kind: coexist.URLLC}, Every: 1, First: 8, End: 12}
	for priority, want := range map[int]struct {
		lost    error
		dropped []coexist.Kind
	}{2: {nil, []coexist.Kind{coexist.Uplink, coexist.URLLC}}, 4: {ErrUplink, nil}} {
		a := New(coexist.Config{Timetable: []coexist.Entry{first, second}, Threshold: 5, ThresholdURLLC: 3}, mu1)
		a.Begin(0)
		var dropped []coexist.Kind
		lost := a.Judge(Span{0, 13}, true, priority, func(Span, bool) int { return 8 }, func(o coexist.Activity, _ error) { dropped = append(dropped, o.Kind) })
		require.Equal(t, want.lost, lost)
		require.Equal(t, want.dropped, dropped)
	}
}

func TestUplinkOnItsOwnCarrier(t *testing.T) {
	a := New(coexist.Config{Threshold: 5, Simultaneous: true, Timetable: []coexist.Entry{
		{Activity: coexist.Activity{Kind: coexist.Uplink, Power: 22}, Every: 1, End: 4}, {Activity: coexist.Activity{Kind: coexist.RandomAccess, Power: 15}, Every: 1, First: 8, End: 12},
	}}, mu1)
	a.Begin(0)
	slot, drops := Span{0, 13}, 0
	count := func(coexist.Activity, error) { drops++ }
	require.NoError(t, a.Judge(slot, true, 8, nil, count))
	require.False(t, a.Deaf(slot))
	require.Equal(t, []nr.DBm{22, 15, nr.DBm(math.Inf(-1))}, []nr.DBm{a.Claimed(slot, 5), a.Claimed(slot, 4), a.Claimed(Span{0, 8}, 4)})
	require.False(t, a.Lower(slot, 5, 10, count))
	require.True(t, a.Lower(slot, 4, 10, count))
	require.False(t, a.Lower(slot, 4, 10, count), "it is cut once")
	require.Zero(t, drops)
	require.False(t, a.Lower(slot, 4, -41, count))
	require.False(t, a.Lower(slot, 4, -41, count))
	require.Equal(t, 1, drops)
}
