package sensor

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/sensing"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/tdd"
)

// At 30 kHz T_proc,0 is 1 and T_proc,1 is 5. With every slot in the pool, P′ is twice the period.
func testPool() *sci.Pool {
	return &sci.Pool{
		Carrier: nr.Carrier{Numerology: nr.Numerology{Mu: 1}, PRBs: 106, BWPSize: 106, LengthSymbols: 14}, SubchannelSize: 10, Subchannels: 2,
		PSCCHPRBs: 10, MaxPerReserve: 3, ReservePeriods: []int{0, 5, 50, 100},
	}
}

func newSensor(c sensing.Config, p *sci.Pool, bitmap ...bool) *Sensor {
	if bitmap == nil {
		bitmap = []bool{true}
	}
	if c.Window == 0 {
		c.Window = 1100
	}
	for i := range c.Thresholds {
		if c.Thresholds[i] == 0 {
			c.Thresholds[i] = -100
		}
	}
	if c.Percentage[0] == 0 {
		c.Percentage = [8]int{20, 20, 20, 20, 20, 20, 20, 20}
	}
	return New(c, p, pool.NewSlots(p.Carrier, slss.Config{}, tdd.Config{}, pool.Config{Bitmap: bitmap}))
}

func at(slot pool.Index, subchannel int) sensing.Resource {
	return sensing.Resource{Slot: slot, Place: sci.Place{Subchannel: subchannel, Subchannels: 1}}
}

// announce is an SCI of priority 4, 10 dB above the threshold.
func announce(r sensing.Resource, period int, later ...sci.Resource) SCI {
	s := SCI{Claim: Claim{r, period}, Reservation: sci.Reservation{Length: r.Subchannels, RBSets: r.RBSets}, Priority: 4, RSRP: -90}
	s.Reservation.Count = copy(s.Reservation.Later[:], later)
	return s
}

// request has n = 1000, and a window of 10 ms.
func request() *Request {
	return &Request{Now: 1000, First: 1001, Last: 1020, Priority: 4, Shape: sci.Place{Subchannels: 1}}
}

// excluded returns the candidates that are not in S_A, and are in that of a UE that has heard nothing.
func excluded(s *Sensor, r *Request) (gone []sensing.Resource) {
	blank := *r
	blank.Avoid = nil
	free := s.Select(r)
	for _, one := range New(s.Config, s.pool, s.slots).Select(&blank).Resources {
		if !free.Has(one) {
			gone = append(gone, one)
		}
	}
	return gone
}

func TestCandidates(t *testing.T) {
	p, r := testPool(), request()
	p.Subchannels, r.Shape.Subchannels = 5, 2
	free := newSensor(sensing.Config{}, p).Select(r)
	require.Equal(t, 20*4, free.Total)
	require.Len(t, free.Resources, free.Total)
	require.Equal(t, sensing.Resource{Slot: 1020, Place: sci.Place{Subchannel: 3, Subchannels: 2}}, free.Resources[79])

	r.Last = 5000
	require.Equal(t, maxWindow*4, newSensor(sensing.Config{}, p).Select(r).Total)
	r.Last = 900
	require.Empty(t, newSensor(sensing.Config{}, p).Select(r).Resources)
}

func TestReservationsExclude(t *testing.T) {
	wide := sensing.Resource{Slot: 990, Place: sci.Place{Subchannels: 2}}
	for name, c := range map[string]struct {
		window int
		heard  SCI
		want   []sensing.Resource
	}{
		"aperiodic":                    {0, announce(at(990, 0), 0, sci.Resource{Offset: 12, Subchannel: 1}, sci.Resource{Offset: 30}), []sensing.Resource{at(1002, 1), at(1020, 0)}},
		"past the selection window":    {0, announce(at(990, 0), 0, sci.Resource{Offset: 31}), nil},
		"two sub-channels":             {0, announce(wide, 0, sci.Resource{Offset: 15}), []sensing.Resource{at(1005, 0), at(1005, 1)}},
		"periodic, with its later one": {0, announce(at(905, 1), 50, sci.Resource{Offset: 4}), []sensing.Resource{at(1005, 1), at(1009, 0)}},
		"Q is 1 for a long period":     {0, announce(at(805, 1), 50), nil},
		"Q is 10 ms over 5 ms":         {0, announce(at(995, 0), 5), []sensing.Resource{at(1005, 0), at(1015, 0)}},
		"n′ − m is P′":                 {0, announce(at(990, 0), 5), []sensing.Resource{at(1010, 0)}},
		"n′ − m is above P′":           {0, announce(at(989, 0), 5), nil},
		"last of the sensing window":   {0, announce(at(998, 0), 0, sci.Resource{Offset: 9}), []sensing.Resource{at(1007, 0)}},
		"within T_proc,0":              {0, announce(at(999, 0), 0, sci.Resource{Offset: 9}), nil},
		"n − T0":                       {100, announce(at(800, 0), 100, sci.Resource{Offset: 9}), []sensing.Resource{at(1009, 0)}},
		"before n − T0":                {100, announce(at(799, 0), 100, sci.Resource{Offset: 9}), nil},
		"outside the pool":             {0, announce(sensing.Resource{Slot: 905, Place: sci.Place{Subchannel: 1, Subchannels: 2}}, 50), nil},
	} {
		s := newSensor(sensing.Config{Window: c.window}, testPool())
		s.Hear(c.heard)
		require.Equal(t, c.want, excluded(s, request()), name)
	}
}

func TestOwnLaterPeriodsCount(t *testing.T) {
	s, r := newSensor(sensing.Config{}, testPool()), request()
	s.Hear(announce(at(950, 0), 100)) // takes slot 1150, which is 1010 + 7 · 20
	r.Period, r.Repeats = 10, 7
	require.Empty(t, excluded(s, r))
	r.Repeats = 8
	require.Equal(t, []sensing.Resource{at(1010, 0)}, excluded(s, r))
}

func TestPeriodsCountPoolSlots(t *testing.T) {
	s := newSensor(sensing.Config{}, testPool(), true, false, false, true, true, false, false, false, false, false)
	s.Hear(announce(at(275, 0), 50)) // P′ = ⌈6144 · 50 / 10240⌉ = 30
	require.Equal(t, []sensing.Resource{at(305, 0)}, excluded(s, &Request{Now: 1000, First: 301, Last: 310, Priority: 1, Shape: sci.Place{Subchannels: 1}}))
}

func TestThresholdIsByBothPriorities(t *testing.T) {
	var c sensing.Config
	c.Thresholds[2+(5-1)*8-1] = -80 // the i-th field, for p_i = 2 and p_j = 5
	for _, one := range []struct {
		received, own int
		rsrp          nr.DBm
		gone          int
	}{{2, 5, -80, 0}, {2, 5, -79.5, 1}, {5, 2, -80, 1}, {5, 2, -100, 0}} {
		s, r, heard := newSensor(c, testPool()), request(), announce(at(905, 0), 50)
		heard.Priority, heard.RSRP, r.Priority = one.received, one.rsrp, one.own
		s.Hear(heard)
		require.Len(t, excluded(s, r), one.gone, one)
	}
}

// fill reserves the whole window, the k-th resource at k + 0.5 dB above −100 dBm.
func fill(s *Sensor, priority int) {
	for k := range 40 {
		heard := announce(at(901+pool.Index(k/2), k%2), 50)
		heard.RSRP, heard.Priority = -99.5+nr.DBm(k), priority
		s.Hear(heard)
	}
}

func TestThresholdsRiseByThreeDB(t *testing.T) {
	for priority, want := range map[int]int{1: 9, 2: 15, 3: 21} { // for 8, 14 and 20 of 40
		s, r := newSensor(sensing.Config{Percentage: [8]int{20, 35, 50}}, testPool()), request()
		fill(s, 4)
		r.Priority = priority
		free := s.Select(r)
		require.Equal(t, nr.DB(want), free.Raised)
		require.Len(t, free.Resources, want)
	}
}

func TestInfiniteThresholds(t *testing.T) {
	for sign, left := range map[int]int{1: 40, -1: 0} {
		var c sensing.Config
		c.Thresholds[4+3*8-1] = nr.DBm(math.Inf(sign))
		s := newSensor(c, testPool())
		fill(s, 4)
		free := s.Select(request())
		require.Len(t, free.Resources, left)
		require.Zero(t, free.Raised)
	}
}

func TestUnmonitoredSlots(t *testing.T) {
	s := newSensor(sensing.Config{}, testPool())
	s.Miss(812) // with 100 ms
	s.Miss(850) // with no period
	s.Miss(997) // with 5 ms, twice
	require.Equal(t, []sensing.Resource{at(1007, 0), at(1007, 1), at(1012, 0), at(1012, 1), at(1017, 0), at(1017, 1)}, excluded(s, request()))

	for missed, gone := range map[pool.Index]int{16: 32, 17: 0} { // step 5a: 8 must be left
		s.Forget()
		for i := range missed {
			s.Miss(901 + i)
		}
		require.Len(t, excluded(s, request()), gone)
	}
}

func TestPreemption(t *testing.T) {
	for _, c := range []struct {
		enable, received int
		rsrp             nr.DBm
		want             bool
	}{
		{0, 1, -90, false}, {sensing.AnyPriority, 3, -90, true}, {sensing.AnyPriority, 4, -90, false}, {sensing.AnyPriority, 3, -100, false},
		{3, 2, -90, true}, {3, 3, -90, false}, {8, 5, -90, false},
	} {
		s, r, heard := newSensor(sensing.Config{Preemption: c.enable}, testPool()), request(), announce(at(905, 0), 50)
		heard.Priority, heard.RSRP = c.received, c.rsrp
		s.Hear(heard)
		s.Select(r)
		require.Equal(t, c.want, s.Preempted(r, at(1005, 0)), c)
		require.False(t, s.Preempted(r, at(1005, 1)))
	}
	s, r := newSensor(sensing.Config{Preemption: sensing.AnyPriority}, testPool()), request()
	fill(s, 1)
	s.Select(r)
	require.False(t, s.Preempted(r, at(1005, 0)), "8.5 dB is below the final threshold")
	require.True(t, s.Preempted(r, at(1005, 1)))
}

// The candidate slots are 1101 to 1110, so sensing ends with slot 1101 − 6.
func TestPartialSensingMonitors(t *testing.T) {
	span := func(first, last pool.Index) (all []pool.Index) {
		for ; first <= last; first++ {
			all = append(all, first)
		}
		return all
	}
	for name, c := range map[string]struct {
		config sensing.Config
		period int
		want   []pool.Index
	}{
		"contiguous, aperiodic":  {sensing.Config{}, 0, span(1081, 1095)},
		"contiguous, periodic":   {sensing.Config{}, 50, span(1091, 1095)},
		"periodic-based":         {sensing.Config{Periods: []int{0, 50, 100}}, 50, slices.Concat(span(901, 910), span(1001, 1010), span(1091, 1095))},
		"additional occasion":    {sensing.Config{Periods: []int{100}, Additional: true}, 50, slices.Concat(span(701, 710), span(901, 910), span(1091, 1095))},
		"k is 2 where 1 is late": {sensing.Config{Periods: []int{5}}, 50, span(1085, 1095)},
	} {
		c.config.Mechanism, c.config.Contiguous = sensing.Partial, [2]int{20, 10}
		s, r := newSensor(c.config, testPool()), &Request{Now: 1097, First: 1101, Last: 1110, Period: c.period}
		s.prepare(r)
		require.Equal(t, c.want, slices.DeleteFunc(span(0, 1110), func(m pool.Index) bool { return !s.monitors(r, m) }), name)
	}
}

func TestEachMechanismUsesWhatItMonitors(t *testing.T) {
	for mechanism, want := range map[sensing.Mechanism][]sensing.Resource{
		sensing.Full: {at(1102, 0), at(1103, 0), at(1104, 0), at(1105, 0)}, sensing.Partial: {at(1103, 0), at(1105, 0)}, sensing.Random: nil,
	} {
		s := newSensor(sensing.Config{Mechanism: mechanism, Contiguous: [2]int{20, 20}, Periods: []int{50}}, testPool())
		s.Hear(announce(at(902, 0), 100))
		s.Hear(announce(at(1003, 0), 50))
		s.Hear(announce(at(1080, 0), 0, sci.Resource{Offset: 24}))
		s.Hear(announce(at(1081, 0), 0, sci.Resource{Offset: 24}))
		require.Equal(t, want, excluded(s, &Request{Now: 1096, First: 1101, Last: 1110, Priority: 1, Shape: sci.Place{Subchannels: 1}}), mechanism)
	}
}

func TestNonPreferredSet(t *testing.T) {
	s, r := newSensor(sensing.Config{}, testPool()), request()
	r.Avoid = []Claim{{at(1003, 1), 0}, {at(986, 0), 5}}
	require.Equal(t, []sensing.Resource{at(1003, 1), at(1006, 0), at(1016, 0)}, excluded(s, r))
	r.Last, r.Avoid = 1001, []Claim{{sensing.Resource{Slot: 1001, Place: s.pool.Whole()}, 0}}
	require.Empty(t, excluded(s, r), "it is ignored where too little would be left")
}

func sharedPool(structure sci.Structure, subchannels int) *sci.Pool {
	p := testPool()
	p.Subchannels, p.Shared = subchannels, sci.Shared{RBSets: []nr.RBSet{{First: 0, Size: 50}, {First: 56, Size: 50}}, Structure: structure, PerSubchannel: 1}
	return p
}

func TestGuardBandAndFailedRBSets(t *testing.T) {
	// Sub-channel 5 has PRBs 50 to 59, and the guard band 50 to 55.
	for failed, want := range map[nr.RBSetMask][]int{0: {0, 1, 2, 3, 4, 6, 7}, 1: {6, 7}, 2: {0, 1, 2}, 3: nil} {
		r := request()
		r.Last, r.Shape.Subchannels, r.Failed = r.First, 3, failed
		free := newSensor(sensing.Config{}, sharedPool(sci.ContiguousRB, 10)).Select(r)
		var starts []int
		for _, one := range free.Resources {
			starts = append(starts, one.Subchannel)
		}
		require.Equal(t, want, starts, failed)
		require.Len(t, want, free.Total)
	}
}

func TestInterlacedCandidatesHaveRBSets(t *testing.T) {
	s, r := newSensor(sensing.Config{}, sharedPool(sci.InterlaceRB, 5)), request()
	s.Hear(announce(sensing.Resource{Slot: 990, Place: sci.Place{Subchannels: 1, RBSets: 1}}, 0, sci.Resource{Offset: 20, Subchannel: 3, RBSet: 1}))
	r.Shape.RBSets = 1
	require.Equal(t, 20*5*2, s.Select(r).Total)
	require.Equal(t, []sensing.Resource{{Slot: 1010, Place: sci.Place{Subchannel: 3, Subchannels: 1, RBSet: 1, RBSets: 1}}}, excluded(s, r))
	r.Shape.RBSets = 2
	require.Equal(t, 20*5, s.Select(r).Total)
	require.Equal(t, []sensing.Resource{{Slot: 1010, Place: sci.Place{Subchannel: 3, Subchannels: 1, RBSets: 2}}}, excluded(s, r))
}

func TestMultiSlotCandidates(t *testing.T) {
	s, r := newSensor(sensing.Config{}, testPool()), request()
	r.Slots = 3
	s.Hear(announce(at(910, 1), 50))
	require.Equal(t, 18*2, s.Select(r).Total)
	require.Equal(t, []sensing.Resource{at(1008, 1), at(1009, 1), at(1010, 1)}, excluded(s, r))

	s = newSensor(sensing.Config{}, testPool(), true, true, true, false, true, true, false, true, false, false)
	r.First, r.Last = 606, 611
	require.Equal(t, []sensing.Resource{at(606, 0), at(606, 1)}, s.Select(r).Resources, "the slots must be consecutive in time")
}
