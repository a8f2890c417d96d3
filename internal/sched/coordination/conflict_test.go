package coordination

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/iuc"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/sensing"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/tdd"
)

// Every slot is in the pool, and every fourth has a PSFCH. T3 is 5 slots.
func testPool() (*sci.Pool, *pool.Slots) {
	p := &sci.Pool{
		Carrier: nr.Carrier{Numerology: nr.Numerology{Mu: 1}, PRBs: 106, BWPSize: 106, LengthSymbols: 14}, SubchannelSize: 10, Subchannels: 5,
		PSCCHPRBs: 10, PSFCHPeriod: 4, MaxPerReserve: 2, ReservePeriods: []int{0, 5, 50},
	}
	return p, pool.NewSlots(p.Carrier, slss.Config{}, tdd.Config{}, pool.Config{Bitmap: []bool{true}})
}

func thresholds() *sensing.Config {
	c := &sensing.Config{Window: 1100, Percentage: [8]int{20, 20, 20, 20, 20, 20, 20, 20}}
	for i := range c.Thresholds {
		c.Thresholds[i] = -100
	}
	return c
}

// scene has two SCIs in slot 101, from UEs 1 and 2 with priorities 5 and 3, that reserve overlapping
// resources in slot 120 for this UE.
type scene struct {
	iuc.Scheme2
	a, b                  Reservation
	occasion1, indication bool
	busy                  bool
	sensing               *sensing.Config
}

type told struct {
	id, priority int
	cause        iuc.Cause
}

func (s *scene) play() (all []told) {
	p, slots := testPool()
	p.IndicationUEB = s.indication
	mapper := feedback.NewMapper(p, slots, feedback.Config{Period: 4, PRBs: nr.PRBRange(0, 20), ConflictPRBs: nr.PRBRange(20, 20), Pairs: 1, MinGap: 2, BeforeReservation: s.occasion1})
	d := NewDetector(s.Scheme2, p, mapper, 2, s.sensing)
	for _, r := range []Reservation{s.a, s.b} {
		d.Hear(r, s.busy, func(c Conflict) { all = append(all, told{c.SourceID, c.Priority, c.Cause}) })
	}
	return all
}

func reservation(id, priority, subchannel int) Reservation {
	place := sci.Place{Subchannel: subchannel, Subchannels: 2}
	return Reservation{RSRP: -80, ForMe: true, TakesConflict: true, PSSCH: feedback.PSSCH{
		Allocation: feedback.Allocation{Slot: 101, Place: place}, Reserved: feedback.Allocation{Slot: 120, Place: place}, SourceID: id, Priority: priority,
	}}
}

func TestWhoIsTold(t *testing.T) {
	first, second := []told{{1, 3, iuc.Overlap}}, []told{{2, 3, iuc.Overlap}}
	reserve := func(s *scene, slot nr.Slot) { s.a.Reserved.Slot, s.b.Reserved.Slot = slot, slot }
	for name, c := range map[string]struct {
		change func(*scene)
		want   []told
	}{
		"the less urgent, heard first": {func(*scene) {}, first},
		"the less urgent, heard last":  {func(s *scene) { s.a.Priority, s.b.Priority = 3, 5 }, second},
		"one of equals":                {func(s *scene) { s.a.Priority = 3 }, second},
		"other sub-channels":           {func(s *scene) { s.b.Reserved.Subchannel = 2 }, nil},
		"another slot":                 {func(s *scene) { s.b.Reserved.Slot++ }, nil},
		"nothing reserved": {func(s *scene) {
			s.a.Reserved, s.b.Reserved, s.busy = feedback.Allocation{}, feedback.Allocation{}, true
		}, nil},

		"one is for another UE":          {func(s *scene) { s.a.ForMe = false }, nil},
		"sl-TypeUE-A":                    {func(s *scene) { s.a.ForMe, s.AnyDestination = false, true }, first},
		"sl-TypeUE-A, both for others":   {func(s *scene) { s.a.ForMe, s.b.ForMe, s.AnyDestination = false, false, true }, nil},
		"no flags, and none needed":      {func(s *scene) { s.a.TakesConflict, s.b.TakesConflict = false, false }, first},
		"sl-IndicationUE-B":              {func(s *scene) { s.indication = true }, first},
		"sl-IndicationUE-B, not second":  {func(s *scene) { s.indication, s.a.TakesConflict = true, false }, nil},
		"sl-IndicationUE-B, not third":   {func(s *scene) { s.indication, s.b.TakesConflict = true, false }, nil},
		"option 0, both at the limit":    {func(s *scene) { s.a.RSRP, s.b.RSRP = -100, -100 }, nil},
		"option 0, one above":            {func(s *scene) { s.a.RSRP = -100 }, first},
		"option 0, only the wanted one":  {func(s *scene) { s.a.RSRP, s.a.ForMe, s.AnyDestination = -100, false, true }, nil},
		"option 0, Th(p2, p1) counts":    {func(s *scene) { s.a.RSRP, s.sensing.Thresholds[3+4*8-1] = -100, -80 }, nil},
		"option 0, Th(p1, p2) does not":  {func(s *scene) { s.a.RSRP, s.sensing.Thresholds[5+2*8-1] = -100, -80 }, first},
		"option 1, at the delta":         {func(s *scene) { s.ByDelta, s.Delta, s.a.RSRP = true, 6, -74 }, nil},
		"option 1, above it":             {func(s *scene) { s.ByDelta, s.Delta, s.a.RSRP = true, 6, -73 }, first},
		"option 1, the wanted is louder": {func(s *scene) { s.ByDelta, s.AnyDestination, s.b.ForMe, s.a.RSRP = true, true, false, -70 }, nil},
		"option 1, a negative delta": {func(s *scene) {
			s.ByDelta, s.Delta, s.AnyDestination, s.b.ForMe, s.a.RSRP = true, -11, true, false, -70
		}, first},

		"half duplex":                {func(s *scene) { s.busy, s.b.ForMe = true, false }, []told{{1, 5, iuc.HalfDuplex}}},
		"half duplex without a flag": {func(s *scene) { s.busy, s.indication, s.a.TakesConflict = true, true, false }, []told{{2, 3, iuc.HalfDuplex}}},

		// The first UE's occasion is slot 104.
		"occasion 0, T3 before":          {func(s *scene) { reserve(s, 109) }, first},
		"occasion 0, less than T3":       {func(s *scene) { reserve(s, 108) }, nil},
		"occasion 0, the minimum gap":    {func(s *scene) { s.b.Slot = 102 }, first},
		"occasion 0, less than the gap":  {func(s *scene) { s.b.Slot = 103 }, nil},
		"occasion 0, the later is told":  {func(s *scene) { s.b.Slot, s.a.Priority = 103, 3 }, second},
		"occasion 0, the other's passed": {func(s *scene) { s.b.Slot, s.a.Priority = 104, 3 }, nil},
		// Slot 112 is the last with a PSFCH that lies T3 before 120, and 116 before 121.
		"occasion 1, the minimum gap":   {func(s *scene) { s.occasion1, s.b.Slot = true, 110 }, first},
		"occasion 1, less than the gap": {func(s *scene) { s.occasion1, s.b.Slot = true, 111 }, nil},
		"occasion 1, T3 before":         {func(s *scene) { s.occasion1, s.b.Slot = true, 114; reserve(s, 121) }, first},
	} {
		s := scene{a: reservation(1, 5, 0), b: reservation(2, 3, 1), sensing: thresholds()}
		c.change(&s)
		require.Equal(t, c.want, s.play(), name)
	}
}
