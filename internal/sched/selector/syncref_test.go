package selector

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/syncref"
)

const ms = time.Millisecond

var (
	onGNSS     = Identity{0, true, 0}
	onThird    = Identity{0, false, 2}
	inCell     = Identity{40, true, 0}
	loner      = Identity{400, false, 0}
	otherLoner = Identity{500, false, 0}
)

func newSelector(change func(*syncref.Config)) *Selector {
	c := syncref.Config{MinRSRP: -110, DiffHyst: 3, Relays: true, TxThreshold: nr.DBm(math.Inf(1)), Timeout: 640 * ms, Patience: 165 * ms}
	if change != nil {
		change(&c)
	}
	return New(c, slss.Config{}, rand.New(rand.NewPCG(1, 2)))
}

func requireSends(t *testing.T, s *Selector, want Identity) {
	t.Helper()
	got, sends := s.Sends()
	require.True(t, sends)
	require.Equal(t, want, got)
}

// The columns are gnbEnb, gnss with sl-NbAsSync, and gnss without.
func TestPriorityGroups(t *testing.T) {
	for i, want := range map[Identity][3]int{
		onGNSS: {4, 1, 1}, onThird: {4, 1, 1}, {0, false, 1}: {5, 2, 2}, {337, false, 1}: {5, 2, 2},
		inCell: {1, 4, 3}, {335, false, 1}: {2, 5, 3}, {336, false, 0}: {6, 6, 3}, {337, true, 0}: {6, 6, 3}, {671, false, 2}: {6, 6, 3},
	} {
		require.Equal(t, want, [3]int{groupOf((&syncref.Config{PrefersCells: true}), i), groupOf((&syncref.Config{NbAsSync: true}), i), groupOf((&syncref.Config{}), i)}, i)
	}
}

func TestIdentitiesAlongAChain(t *testing.T) {
	for _, chain := range [][]Identity{
		{onGNSS, {0, false, 1}, {336, false, 0}, {336, false, 1}, {336, false, 0}},
		{onThird, {337, false, 1}, {337, false, 0}, {337, false, 1}},
		{inCell, {40, false, 1}, {376, false, 0}, {376, false, 1}},
		{{400, false, 2}, {400, false, 1}, loner},
	} {
		for i, want := range chain[1:] {
			require.Equal(t, want, relay(chain[i]))
		}
	}
}

func TestGNSSComesFirst(t *testing.T) {
	s := newSelector(func(c *syncref.Config) { c.Relays = false })
	s.Restart(true)
	require.Equal(t, Ignore, s.Hear(onGNSS, -50, false, 0))
	require.False(t, s.Check(time.Hour))
	requireSends(t, s, onGNSS)
	s.blocks.Others[1].Count = 1
	requireSends(t, s, onThird)

	require.Equal(t, Ignore, s.Hear(loner, -50, true, time.Hour))
	require.Equal(t, Ignore, s.Hear(onGNSS, -90, true, time.Hour))
	s.LoseGNSS()
	require.True(t, s.Check(time.Hour))
	require.Equal(t, Reference{syncref.UE, onGNSS}, s.Reference(), "the group counts before the RSRP")
}

func TestUEsOfACellMayComeBeforeGNSS(t *testing.T) {
	s := newSelector(func(c *syncref.Config) { c.PrefersCells = true })
	s.Restart(true)
	require.Equal(t, Ignore, s.Hear(loner, -50, false, 0))
	require.Equal(t, Follow, s.Hear(inCell, -100, false, 0))
	require.Equal(t, Ignore, s.Hear(onGNSS, -50, true, 600*ms))
	require.True(t, s.Check(641*ms))
	require.Equal(t, syncref.GNSS, s.Reference().Kind)
}

func TestHysteresis(t *testing.T) {
	s := newSelector(func(c *syncref.Config) { c.MinHyst = 6 })
	require.Equal(t, Ignore, s.Hear(loner, -104, false, 0), "not above the minimum by sl-SyncRefMinHyst")
	require.Equal(t, Follow, s.Hear(loner, -103, false, 0))
	require.Equal(t, Ignore, s.Hear(otherLoner, -100, true, 0), "not stronger by more than sl-SyncRefDiffHyst")
	require.Equal(t, Follow, s.Hear(otherLoner, -99, true, 0))
	require.Equal(t, Ignore, s.Hear(onGNSS, -105, false, 0))
	require.Equal(t, Follow, s.Hear(onGNSS, -103, false, 0), "a higher group need not be stronger")
	require.Equal(t, Ignore, s.Hear(loner, -40, false, 0))

	require.Equal(t, Track, s.Hear(onGNSS, -110, true, 0))
	require.False(t, s.Check(0), "the reference is kept down to the minimum itself")
	require.Equal(t, Track, s.Hear(onGNSS, -111, true, 0))
	require.True(t, s.Check(0))
	require.Equal(t, syncref.OwnClock, s.Reference().Kind)

	s = newSelector(func(c *syncref.Config) { c.DiffHyst = nr.DB(math.Inf(1)) })
	s.Hear(loner, -100, false, 0)
	require.Equal(t, Ignore, s.Hear(otherLoner, -30, false, 0))
}

func TestOneStrongBlockIsFiltered(t *testing.T) {
	s := newSelector(func(c *syncref.Config) { c.Filter = 8 })
	s.Hear(loner, -80, false, 0)
	s.Hear(otherLoner, -80, true, 0)
	require.Equal(t, Ignore, s.Hear(otherLoner, -70, true, 0), "−77.5")
	require.Equal(t, Follow, s.Hear(otherLoner, -70, true, 0), "−75.6")
}

func TestRelaysOnlyBelowTheThreshold(t *testing.T) {
	for relays, want := range map[bool][2]bool{true: {false, true}, false: {false, false}} {
		s := newSelector(func(c *syncref.Config) { c.Relays, c.TxThreshold = relays, -90 })
		for i, rsrp := range []nr.DBm{-90, -91} {
			s.Hear(inCell, rsrp, i > 0, 0)
			_, sends := s.Sends()
			require.Equal(t, want[i], sends)
		}
	}
}

func TestOwnClock(t *testing.T) {
	silent := newSelector(func(c *syncref.Config) { c.Relays = false })
	require.False(t, silent.Check(time.Hour))

	seen := map[nr.SLSSID]bool{}
	for seed := range uint64(4000) {
		s := New(syncref.Config{Relays: true}, slss.Config{}, rand.New(rand.NewPCG(seed, 0)))
		require.False(t, s.Check(319*ms), "it searches first")
		require.True(t, s.Check(320*ms))
		own, sends := s.Sends()
		require.True(t, sends && !own.InCoverage && own.ID >= 338 && own.ID <= 671 && own.Allocation < 2, own)
		seen[own.ID] = true
	}
	require.Len(t, seen, 334)
}

func TestOwnClockGivesWay(t *testing.T) {
	for name, c := range map[string]struct {
		Identity
		aligned bool
		want    Verdict
	}{
		"other timing":                   {Identity{671, false, 0}, false, Follow},
		"a higher group":                 {onGNSS, true, Follow},
		"same timing, a lower identity":  {Identity{449, false, 0}, true, Follow},
		"same timing, a higher identity": {Identity{451, false, 0}, true, Ignore},
		"its own follower":               {Identity{450, false, 1}, true, Ignore},
	} {
		s := newSelector(nil)
		s.own.ID = 450
		s.Check(time.Second)
		require.Equal(t, c.want, s.Hear(c.Identity, -80, c.aligned, time.Second), name)
	}
}

func TestSilentSource(t *testing.T) {
	s := newSelector(func(c *syncref.Config) { c.Relays = false })
	s.Hear(onGNSS, -80, false, 0)
	require.Equal(t, Ignore, s.Hear(loner, -60, false, 160*ms))
	require.False(t, s.Check(640*ms))
	require.True(t, s.Check(641*ms))
	require.Equal(t, syncref.None, s.Reference().Kind)

	s.Hear(onGNSS, -80, false, time.Second)
	require.Equal(t, Follow, s.Hear(loner, -60, false, time.Second+170*ms), "after a period of silence any other will do")
}

func TestNoLoopWithItsOwnFollowers(t *testing.T) {
	child, grandchild := Identity{337, false, 1}, Identity{337, false, 0}
	s := newSelector(nil)
	s.blocks.Others[1].Count = 1
	s.Restart(true)
	s.Hear(child, -60, true, 0)
	s.Hear(grandchild, -70, true, 0)
	s.LoseGNSS()
	require.True(t, s.Check(0))
	require.Equal(t, syncref.OwnClock, s.Reference().Kind)
	now := 160 * ms
	for ; now < 3*s.config.Timeout; now += 160 * ms {
		require.Equal(t, Ignore, s.Hear(child, -60, true, now))
		require.Equal(t, Ignore, s.Hear(grandchild, -70, true, now))
	}
	require.Equal(t, Follow, s.Hear(child, -60, true, now), "a follower would have changed its identity by now")
}

func TestSourceOutlastsACrowd(t *testing.T) {
	s := newSelector(nil)
	s.Hear(onGNSS, -90, false, 0)
	for i := range 100 {
		require.Equal(t, Ignore, s.Hear(Identity{ID: nr.SLSSID(400 + i)}, -60, i%2 == 0, time.Duration(i)*ms))
	}
	require.Equal(t, Track, s.Hear(onGNSS, -90, true, 160*ms))
	require.Len(t, s.candidates, maxCandidates)
}
