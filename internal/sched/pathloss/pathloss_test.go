package pathloss

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/mac"
)

func TestPathlossIsFilteredPowerLessReportedRSRP(t *testing.T) {
	p := Peers{Filter: 4}
	known := func(id mac.ID) bool { _, ok := p.Pathloss(id); return ok }
	p.Reported(7, -80)
	require.False(t, known(7), "nothing was sent that the report could be about")
	p.Sent(7, 2)
	p.Sent(7, -2)
	p.Sent(8, 10)
	require.False(t, known(7))
	p.Reported(7, -80)
	p.Sent(7, -20)
	loss, ok := p.Pathloss(7)
	require.True(t, ok)
	require.Equal(t, nr.DB(80), loss, "what is sent after a report does not count until the next")
	require.False(t, known(8))

	for id := range mac.ID(63) {
		p.Sent(100+id, 0)
		require.True(t, known(7), "a peer in use stays")
	}
	for id := range mac.ID(64) {
		p.Sent(200+id, 0)
	}
	require.False(t, known(7))
}

func TestReportsComeAtOnceAndThenAtTheInterval(t *testing.T) {
	p := Peers{Filter: 4}
	for _, c := range []struct {
		slot       nr.Slot
		rsrp, want nr.DBm
		due        bool
	}{{1000, -80, -80, true}, {1099, -60, -70, false}, {1100, -60, -65, true}, {5, -65, -65, true}, {6, -65, -65, false}} {
		report, due := p.Heard(7, c.rsrp, c.slot, 100)
		require.Equal(t, c.want, report, c)
		require.Equal(t, c.due, due, c)
	}
}
