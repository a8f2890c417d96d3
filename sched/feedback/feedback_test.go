package feedback

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/slphy/slphy/internal/seeded"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/tdd"
)

// The pool has five sub-channels and the slots 1 2 4 5 6 7 ... 20479: k = 0 to 20349.
func mapper(c Config) *Mapper {
	carrier := nr.Carrier{Numerology: nr.Numerology{Mu: 1}, LengthSymbols: 14}
	all := pool.Config{Bitmap: slices.Repeat([]bool{true}, 10)}
	return NewMapper(&sci.Pool{Carrier: carrier, SubchannelSize: 10, Subchannels: 5}, pool.NewSlots(carrier, slss.Config{Count: 2, Offset: 3, Interval: 79}, tdd.Config{}, all), c)
}

func pssch(slot nr.Slot, j, l, source int, cast nr.Cast) PSSCH {
	return PSSCH{Allocation: Allocation{slot, sci.Place{Subchannel: j, Subchannels: l}}, SourceID: source, Cast: cast}
}

func lowest(r Resource) int {
	first, _ := r.PRBs.Span()
	return int(first)
}

func TestHARQResourcesWorkedFromTheText(t *testing.T) {
	two := Config{Period: 2, PRBs: nr.PRBRange(0, 50), Pairs: 2, MinGap: 2}
	alloc, four, odd := two, Config{Period: 4, PRBs: nr.PRBRange(10, 40), Pairs: 3, MinGap: 3}, Config{Period: 1, Pairs: 6, MinGap: 2}
	alloc.AllocSubCH = true
	for p := range nr.PRB(10) {
		odd.PRBs.Add(2*p + 1)
	}
	for name, c := range map[string]struct {
		config Config
		pssch  PSSCH
		member int
		want   [3]int // slot, PRB, m0
	}{
		"k 0 goes to k 2 as the later of its two slots": {two, pssch(1, 0, 1, 0, nr.Unicast), 0, [3]int{4, 5, 0}},
		"k 1 goes to k 4, past the S-SSB slot":          {two, pssch(2, 0, 1, 0, nr.Unicast), 0, [3]int{6, 0, 0}},
		"17 mod 10 = 7: third PRB, second pair":         {two, pssch(2, 3, 2, 17, nr.Unicast), 0, [3]int{6, 32, 3}},
		"unicast ignores the member":                    {two, pssch(2, 3, 2, 17, nr.Unicast), 4, [3]int{6, 32, 3}},
		"NACK only ignores the member":                  {two, pssch(2, 3, 2, 17, nr.GroupcastNACK), 4, [3]int{6, 32, 3}},
		"groupcast: 21 mod 10 = 1":                      {two, pssch(2, 3, 2, 17, nr.Groupcast), 4, [3]int{6, 31, 0}},
		"allocSubCH: 17 of 20, over 30-34 and 40-44":    {alloc, pssch(2, 3, 2, 17, nr.Unicast), 0, [3]int{6, 42, 3}},
		"period 4, gap 3: k 2 to 5 go to k 8":           {four, pssch(5, 1, 1, 5, nr.Unicast), 0, [3]int{10, 10 + (1+4)*2 + 1, 4}},
		"a set with holes, and six pairs":               {odd, pssch(4, 4, 1, 11, nr.Unicast), 0, [3]int{6, 19, 5}},
		"k 20348 is the last PSFCH slot of the cycle":   {four, pssch(20475, 0, 1, 0, nr.Unicast), 0, [3]int{20478, 16, 0}},
		"k 0 after the wrap serves two slots: first":    {four, pssch(20476, 0, 1, 0, nr.Unicast), 0, [3]int{20481, 10, 0}},
		"k 0 after the wrap serves two slots: second":   {four, pssch(20477, 0, 1, 0, nr.Unicast), 0, [3]int{20481, 12, 0}},
		"k 4 after the wrap serves slots before it":     {four, pssch(20478, 0, 1, 0, nr.Unicast), 0, [3]int{20486, 10, 0}},
	} {
		r, err := mapper(c.config).Resource(c.pssch, c.member, false)
		require.NoError(t, err, name)
		require.Equal(t, c.want, [3]int{int(r.Slot), lowest(r), r.M0}, name)
	}
}

func TestConflictResources(t *testing.T) {
	c := Config{Period: 2, PRBs: nr.PRBRange(0, 30), ConflictPRBs: nr.PRBRange(30, 20), Pairs: 2, MinGap: 2}
	conflict := func(reserved nr.Slot) ([3]int, error) {
		p := pssch(5, 1, 1, 3, nr.Groupcast) // k 3
		if reserved > 0 {
			p.Reserved = pssch(reserved, 4, 1, 0, nr.Unicast).Allocation
		}
		r, err := mapper(c).Resource(p, 1, true)
		return [3]int{int(r.Slot), lowest(r), r.M0}, err
	}
	expect := func(reserved nr.Slot, want [3]int, wantErr error) {
		t.Helper()
		got, err := conflict(reserved)
		require.ErrorIs(t, err, wantErr)
		require.Equal(t, want, got)
	}
	expect(0, [3]int{8, 30 + 2*2 + 1, 3}, nil)
	expect(13, [3]int{8, 35, 3}, nil)
	expect(12, [3]int{}, ErrT3)

	c.BeforeReservation = true
	expect(21, [3]int{16, 30 + 8*2 + 1, 3}, nil) // k 19 − 5 = 14
	expect(22, [3]int{16, 30 + 9*2 + 1, 3}, nil)
	expect(13, [3]int{8, 47, 3}, nil)
	expect(12, [3]int{}, ErrMinGap)
	expect(0, [3]int{}, ErrNoReservation)

	c.ConflictPRBs = nr.PRBSet{}
	expect(21, [3]int{}, errNoConflictPRBs)
}

func TestRefusals(t *testing.T) {
	m := mapper(Config{Period: 2, PRBs: nr.PRBRange(0, 50), Pairs: 2, MinGap: 2})
	for p, want := range map[PSSCH]error{
		pssch(3, 0, 1, 0, nr.Unicast): errOutsidePool, pssch(1, 4, 2, 0, nr.Unicast): errSubchannels, pssch(1, -1, 1, 0, nr.Unicast): errSubchannels,
	} {
		_, err := m.Resource(p, 0, false)
		require.ErrorIs(t, err, want)
	}
	_, err := mapper(Config{}).Resource(pssch(1, 0, 1, 0, nr.Unicast), 0, false)
	require.ErrorIs(t, err, ErrNoPSFCH)
}

func TestDifferentPSSCHsNeverShareAPRB(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		c := Config{
			Period: rapid.SampledFrom([]int{1, 2, 4}).Draw(t, "period"), PRBs: nr.PRBRange(0, 40),
			Pairs: 3, MinGap: rapid.IntRange(2, 3).Draw(t, "gap"), AllocSubCH: rapid.Bool().Draw(t, "alloc"),
		}
		m, used := mapper(c), map[[2]int]bool{}
		for slot := nr.Slot(20465); slot < 20495; slot++ {
			for j := 0; j < 5 && m.slots.Kind(slot) == pool.InPool; {
				l := rapid.IntRange(1, 5-j).Draw(t, "length")
				r, err := m.Resource(pssch(slot, j, l, rapid.IntRange(0, 255).Draw(t, "source"), nr.Unicast), 0, false)
				require.NoError(t, err)
				require.True(t, m.HasPSFCH(r.Slot))
				require.GreaterOrEqual(t, int(r.Slot-slot), c.MinGap)
				require.False(t, used[[2]int{int(r.Slot), lowest(r)}])
				used[[2]int{int(r.Slot), lowest(r)}] = true
				j += l
			}
		}
	})
}

func TestTables(t *testing.T) {
	for pairs, want := range map[int][]int{1: {0}, 2: {0, 3}, 3: {0, 2, 4}, 6: {0, 1, 2, 3, 4, 5}} {
		for pair, m0 := range want {
			require.Equal(t, m0, (&Config{Pairs: pairs}).M0(pair))
		}
	}
	require.Equal(t, []int{0, 6, 0}, []int{NACK.MCS(), ACK.MCS(), Conflict.MCS()})
	require.False(t, ACK.Sent(nr.GroupcastNACK))
	require.True(t, ACK.Sent(nr.Groupcast))
}

func TestReports(t *testing.T) {
	for _, c := range []struct {
		cast  nr.Cast
		heard []Value
		want  Value
	}{
		{nr.Unicast, []Value{ACK}, ACK}, {nr.Unicast, []Value{NACK}, NACK}, {nr.Unicast, []Value{None}, None},
		{nr.Groupcast, []Value{ACK, ACK}, ACK}, {nr.Groupcast, []Value{ACK, NACK}, NACK}, {nr.Groupcast, []Value{None, ACK}, NACK},
		{nr.GroupcastNACK, []Value{None}, ACK}, {nr.GroupcastNACK, []Value{NACK}, NACK},
	} {
		require.Equal(t, c.want, Report(c.cast, c.heard), "%+v", c)
	}
}
