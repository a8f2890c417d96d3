package realtime

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func TestPriorityIsTakenWhereAllowedAndGivenBack(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	policy := func() uint32 {
		a, err := unix.SchedGetAttr(0, 0)
		require.NoError(t, err)
		return a.Policy
	}
	before := policy()
	restore, err := Prioritise()
	during := policy()
	restore()
	require.Equal(t, map[bool]uint32{true: unix.SCHED_FIFO, false: before}[err == nil], during)
	require.Equal(t, before, policy())
}
