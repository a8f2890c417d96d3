package sci

// MaxSlotOffset is how many pool slots ahead an SCI can reserve.
const MaxSlotOffset = 31

// Reservation is what the time and frequency resource assignments say (TS 38.214 8.1.5).
type Reservation struct {
	Length int         // L_subCH, of every resource
	Count  int         // of later resources
	Later  [2]Resource // in time order
}

// Resource is a reserved resource.
type Resource struct {
	Offset     int // in pool slots
	Subchannel int
}

func trivBits(most int) int { return [...]int{2: 5, 3: 9}[most] }

// placements is how many values of the FRIV have a length.
func (p *Pool) placements(length, most int) int {
	n := p.Subchannels + 1 - length
	if most == 3 {
		return n * n
	}
	return n
}

func (p *Pool) frivBits(most int) int {
	total := 0
	for length := 1; length <= p.Subchannels; length++ {
		total += p.placements(length, most)
	}
	return width(total)
}

// Reserve sets the FRIV and the TRIV. r has fewer later resources than sl-MaxNumPerReserve.
func (p *Pool) Reserve(s *Format1A, r Reservation) {
	clear(r.Later[r.Count:])
	t1, t2 := r.Later[0].Offset, r.Later[1].Offset
	switch {
	case r.Count < 2:
		s.TRIV = t1
	case t2-t1-1 <= 15:
		s.TRIV = 30*(t2-t1-1) + t1 + 31
	default:
		s.TRIV = 30*(31-t2+t1) + 62 - t1
	}
	s.FRIV = r.Later[0].Subchannel + r.Later[1].Subchannel*(p.Subchannels+1-r.Length)
	for length := 1; length < r.Length; length++ {
		s.FRIV += p.placements(length, p.MaxPerReserve)
	}
}

// Reservation is the inverse of Reserve. A FRIV without meaning gives a length of 0, and a TRIV
// without meaning no later resources.
func (p *Pool) Reservation(s *Format1A) (r Reservation) {
	friv := s.FRIV
	for r.Length = 1; friv >= p.placements(r.Length, p.MaxPerReserve); r.Length++ {
		if r.Length == p.Subchannels {
			return Reservation{}
		}
		friv -= p.placements(r.Length, p.MaxPerReserve)
	}
	starts := p.Subchannels + 1 - r.Length
	r.Later[0].Subchannel, r.Later[1].Subchannel = friv%starts, friv/starts
	const lastTRIV = 496
	switch {
	case s.TRIV > lastTRIV:
	case s.TRIV <= MaxSlotOffset:
		r.Count, r.Later[0].Offset = min(s.TRIV, 1), s.TRIV
	default:
		gap, t1 := (s.TRIV-32)/30+1, (s.TRIV-32)%30+1
		if t1+gap > MaxSlotOffset {
			gap, t1 = 32-gap, 31-t1
		}
		r.Count, r.Later[0].Offset, r.Later[1].Offset = 2, t1, t1+gap
	}
	clear(r.Later[r.Count:])
	return r
}

// Length is the number of sub-channels, or 0 if the FRIV has no meaning.
func (p *Pool) Length(s *Format1A) int { return p.Reservation(s).Length }
