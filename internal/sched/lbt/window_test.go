package lbt

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/access"
	"github.com/slphy/slphy/sched/feedback"
)

const (
	none = feedback.None
	ack  = feedback.ACK
	nack = feedback.NACK
)

func sizes(u *UE, rbSet int) [4]int {
	w := u.channels[rbSet].windows
	return [4]int{w[1].size, w[2].size, w[3].size, w[4].size}
}

var (
	least   = [4]int{3, 7, 15, 15}
	oneStep = [4]int{7, 15, 31, 31}
	twoStep = [4]int{7, 15, 63, 63}
)

// occupy sends a PSSCH of class 3 that asks for feedback.
func occupy(t *testing.T, u *UE, slot int, cast nr.Cast) {
	t.Helper()
	r := inSlot(3, slot)
	r.Feedback, r.Link.Cast = true, cast
	require.NoError(t, send(u, r).Err)
}

func TestWindowFollowsFeedback(t *testing.T) {
	for name, c := range map[string]struct {
		cast  nr.Cast
		ratio int
		heard []feedback.Value
		want  [4]int
	}{
		"unicast ACK":           {nr.Unicast, 0, []feedback.Value{ack}, least},
		"unicast NACK":          {nr.Unicast, 0, []feedback.Value{nack}, twoStep},
		"none available":        {nr.Unicast, 0, []feedback.Value{none}, oneStep},
		"groupcast, any ACK":    {nr.Groupcast, 0, []feedback.Value{nack, ack, none}, least},
		"groupcast, no ACK":     {nr.Groupcast, 0, []feedback.Value{nack, none}, twoStep},
		"the ratio is reached":  {nr.Groupcast, 50, []feedback.Value{ack, nack}, least},
		"the silent count too":  {nr.Groupcast, 50, []feedback.Value{ack, none, none}, twoStep},
		"NACK only is no guide": {nr.GroupcastNACK, 0, []feedback.Value{nack}, oneStep},
	} {
		u := newUE(t, access.Config{RBSets: 2, FeedbackRatio: c.ratio})
		occupy(t, u, 2, nr.Unicast)
		u.Feedback(2, []feedback.Value{nack})
		occupy(t, u, 40, c.cast)
		u.Feedback(40, c.heard)
		require.Equal(t, c.want, sizes(u, 0), name)
		require.Equal(t, least, sizes(u, 1), name)
	}
}

func TestReferenceDuration(t *testing.T) {
	bad := []feedback.Value{nack}
	u := newUE(t, access.Config{})
	occupy(t, u, 2, nr.Unicast)
	require.NoError(t, send(u, inSlot(3, 40)).Err)
	occupy(t, u, 41, nr.Unicast)
	occupy(t, u, 42, nr.Unicast)
	u.Feedback(2, bad)
	u.Feedback(42, bad)
	require.Equal(t, least, sizes(u, 0), "an earlier occupancy, and a later slot")
	u.Feedback(41, bad)
	u.Feedback(41, bad)
	require.Equal(t, oneStep, sizes(u, 0))
}

func TestWindowAtItsMaximum(t *testing.T) {
	u := newUE(t, access.Config{UsesOfMaximum: 2})
	var got []int
	for i := 1; i <= 8; i++ {
		occupy(t, u, 40*i, nr.Unicast)
		got = append(got, sizes(u, 0)[2])
		u.Feedback(nr.Slot(40*i), []feedback.Value{nack})
	}
	require.Equal(t, []int{15, 31, 63, 127, 255, 511, 1023, 15}, got)
	require.Equal(t, [4]int{7, 15, 31, 1023}, sizes(u, 0), "the other classes stay")
}

func TestWindowWithoutFeedback(t *testing.T) {
	for uses, want := range map[int][4]int{0: least, 8: twoStep, 16: oneStep, 32: least} {
		u := newUE(t, access.Config{UsesWithoutFeedback: uses})
		for i := 1; i <= 16; i++ {
			require.NoError(t, send(u, inSlot(3, 40*i)).Err)
		}
		require.Equal(t, want, sizes(u, 0))
	}
}

func TestConsistentFailure(t *testing.T) {
	u := newUE(t, access.Config{RBSets: 2, FailureCount: 4, DetectionTimer: 10 * time.Millisecond, RecoveryTimer: 20 * time.Millisecond})
	fail := func(slots ...int) {
		for _, slot := range slots {
			busy := noise{0, 0, 500*slot + 500}
			require.Error(t, send(u, inSlot(1, slot), busy).Err)
			require.Error(t, send(u, burst(PSSCH, 1, 500*slot+250, 500*slot+464), busy).Err)
		}
	}
	fail(1, 2, 3, 23, 24, 25)
	require.Zero(t, u.Failing(us(13000)), "the timer ran out after three")
	fail(44)
	require.Equal(t, access.RBSets(1), u.Failing(us(41999)))
	require.Zero(t, u.Failing(us(42000)))
	fail(60, 75, 85, 86, 87)
	require.Zero(t, u.Failing(us(44000)), "recovery clears the counter")
	fail(88)
	require.Equal(t, access.RBSets(1), u.Failing(us(44000)))
}
