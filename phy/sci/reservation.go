package sci

// MaxSlotOffset is how many pool slots ahead an SCI can reserve.
const MaxSlotOffset = 31

// Reservation is what the time and frequency resource assignments say (TS 38.214 8.1.5).
type Reservation struct {
	Length int         // L_subCH, of every resource
	Count  int         // of later resources
	Later  [2]Resource // in time order
	RBSets int         // L_RBset, in an interlaced pool
}

// Resource is a reserved resource.
type Resource struct {
	Offset     int // in pool slots
	Subchannel int
	RBSet      int
}

// Place is where the i-th later resource lies.
func (r Reservation) Place(i int) Place {
	return Place{r.Later[i].Subchannel, r.Length, r.Later[i].RBSet, r.RBSets}
}

func trivBits(most int) int { return [...]int{2: 5, 3: 9}[most] }

// friv is the code for a length and the starts of the later resources, among some sub-channels or
// RB sets, with up to most resources.
type friv struct{ among, most int }

// placements is how many values have a length.
func (f friv) placements(length int) int {
	n := f.among + 1 - length
	if f.most == 3 {
		return n * n
	}
	return n
}

func (f friv) bits() int { return width(f.encode(f.among+1, 0, 0)) }

func (f friv) encode(length, second, third int) int {
	value := second + third*(f.among+1-length)
	for shorter := 1; shorter < length; shorter++ {
		value += f.placements(shorter)
	}
	return value
}

// decode gives a length of 0 for a value without meaning.
func (f friv) decode(value int) (length, second, third int) {
	for length = 1; length <= f.among; length++ {
		if starts := f.among + 1 - length; value < f.placements(length) {
			return length, value % starts, value / starts
		}
		value -= f.placements(length)
	}
	return 0, 0, 0
}

// Assignment is the fields that place resources.
type Assignment struct{ RBSetFRIV, FRIV, TRIV int }

// Assign codes a reservation, for up to most resources in all.
func (p *Pool) Assign(r Reservation, most int) (a Assignment) {
	clear(r.Later[r.Count:])
	t1, t2 := r.Later[0].Offset, r.Later[1].Offset
	switch {
	case r.Count < 2:
		a.TRIV = t1
	case t2-t1-1 <= 15:
		a.TRIV = 30*(t2-t1-1) + t1 + 31
	default:
		a.TRIV = 30*(31-t2+t1) + 62 - t1
	}
	a.FRIV = friv{p.Subchannels, most}.encode(r.Length, r.Later[0].Subchannel, r.Later[1].Subchannel)
	if p.Interlaced() {
		a.RBSetFRIV = friv{len(p.RBSets), most}.encode(max(r.RBSets, 1), r.Later[0].RBSet, r.Later[1].RBSet)
	}
	return a
}

// Assigned is the inverse of Assign. A FRIV without meaning gives a length of 0, and a TRIV without
// meaning no later resources.
func (p *Pool) Assigned(a Assignment, most int) (r Reservation) {
	r.Length, r.Later[0].Subchannel, r.Later[1].Subchannel = friv{p.Subchannels, most}.decode(a.FRIV)
	r.RBSets, r.Later[0].RBSet, r.Later[1].RBSet = friv{p.CountedRBSets(), most}.decode(a.RBSetFRIV)
	const lastTRIV = 496
	switch {
	case r.Length == 0, p.Interlaced() && r.RBSets == 0:
		return Reservation{}
	case a.TRIV > lastTRIV:
	case a.TRIV <= MaxSlotOffset:
		r.Count, r.Later[0].Offset = min(a.TRIV, 1), a.TRIV
	default:
		gap, t1 := (a.TRIV-32)/30+1, (a.TRIV-32)%30+1
		if t1+gap > MaxSlotOffset {
			gap, t1 = 32-gap, 31-t1
		}
		r.Count, r.Later[0].Offset, r.Later[1].Offset = 2, t1, t1+gap
	}
	clear(r.Later[r.Count:])
	return r
}

// Reserve sets an SCI's assignment. r has fewer later resources than sl-MaxNumPerReserve.
func (p *Pool) Reserve(s *Format1A, r Reservation) {
	a := p.Assign(r, p.MaxPerReserve)
	s.RBSetFRIV, s.FRIV, s.TRIV = a.RBSetFRIV, a.FRIV, a.TRIV
}

// Reservation is the inverse of Reserve.
func (p *Pool) Reservation(s *Format1A) Reservation {
	return p.Assigned(Assignment{s.RBSetFRIV, s.FRIV, s.TRIV}, p.MaxPerReserve)
}

// PeriodMS is the reservation period that an index names, or 0.
func (p *Pool) PeriodMS(index int) int {
	if index < len(p.ReservePeriods) {
		return p.ReservePeriods[index]
	}
	return 0
}
