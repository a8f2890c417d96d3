package radiotest

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/ue"
)

// CarriersApart requires that two UEs, with a carrier at 5870 MHz on one channel and at 5910 MHz on
// the other, exchange data and feedback on both.
func CarriersApart(t *testing.T, a, b string, aIsBehind func() bool) {
	t.Helper()
	const layout, d = "frequency: 5870MHz\ncarrierLayout: channels\ncarriers: [{frequency: 5910MHz}]\n", 60 * time.Millisecond
	const traffic = "traffic: [{destination: 2, start: 10ms, period: 10ms, count: 3}, {carrier: 1, destination: 2, start: 10ms, period: 10ms, count: 3}]"
	alice, bob := NewNode(t, a, configs.RoleSyncRef, d, layout+traffic, "layer2Id=1"), NewNode(t, b, configs.RoleUE, d, layout, "layer2Id=2")
	LockStep(t, alice, bob, aIsBehind, func() {})
	var arrived [2]int
	for _, e := range bob.Only(ue.EventPacket, ue.RX) {
		arrived[e.Carrier]++
	}
	require.Equal(t, [2]int{3, 3}, arrived)
	require.Equal(t, 6, alice.Summary().Completed)
}
