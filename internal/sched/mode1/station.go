package mode1

import (
	"maps"
	"math"
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/uplink"
)

// Station is the base station's side. It lays a codebook out by counting what it sent, and shares
// only the timing of grants with the UE. It allocates, and remembers a report for a second.
type Station struct {
	cell    *cell
	slots   map[nr.Slot]scheduled // by uplink slot
	terms   []term
	lastDCI nr.Slot
}

// scheduled is what has been sent for one uplink slot.
type scheduled struct {
	grants    []uplink.Grant // of DCIs, in order
	indicator int            // of the last
	pusch     *pusch
}

// term is a configured grant, and the sidelink slots in which its periods may start.
type term struct {
	series
	from, until nr.Slot
}

// Layout is how to read a report.
type Layout struct {
	Length  int // 0 if no report is expected
	OnPUSCH bool
	Places  []Place // the DCIs in order, then any configured grant's period
}

// Place is where a grant's bit is.
type Place struct {
	uplink.Grant
	Bit int
}

// NewStation returns the station for a UE that New made from the same arguments.
func NewStation(c uplink.Config, p Pool, now nr.Slot) (*Station, error) {
	cell, err := newCell(c, p, now)
	if err != nil {
		return nil, err
	}
	s := &Station{cell: cell, slots: map[nr.Slot]scheduled{}, lastDCI: math.MinInt64}
	for _, series := range cell.type1 {
		s.terms = append(s.terms, term{series, now, math.MaxInt64})
	}
	return s, nil
}

// FRIV joins the values for the sub-channels and for the RB sets into DCI.FRIV.
func (s *Station) FRIV(subchannels, rbSets int) int {
	return rbSets<<s.cell.frivBits(s.cell.pool.Subchannels) | subchannels
}

// Try returns the grant that a DCI would give, without sending it. Send may still find no PUCCH.
func (s *Station) Try(d uplink.DCI) (uplink.Grant, error) {
	_, g, err := s.cell.read(d)
	return g, err
}

// Send sets the counter SAI of d and returns its grant: for an activation the first period, for a
// release none. A DCI that it refuses does not count as sent. Send in the order of the slots.
func (s *Station) Send(d *uplink.DCI) (uplink.Grant, error) {
	c := s.cell
	d.SAI = 0
	purpose, g, err := c.read(*d)
	switch {
	case err != nil:
		return uplink.Grant{}, err
	case d.Slot < s.lastDCI:
		return uplink.Grant{}, errOrder
	case purpose != schedules:
		s.reconfigure(*d, purpose, g)
	case g.Reported:
		in := s.slots[g.ReportSlot]
		d.SAI = len(in.grants) % 4
		in.grants, in.indicator = append(in.grants, g), d.PUCCH
		if err := s.commit(g.ReportSlot, in); err != nil {
			return uplink.Grant{}, err
		}
	}
	s.lastDCI = d.Slot
	s.forget(d.Slot)
	return g, nil
}

func (s *Station) reconfigure(d uplink.DCI, p purpose, first uplink.Grant) {
	now := convert(d.Slot, s.cell.downlink, s.cell.sidelink)
	for i, t := range s.terms {
		if t.config.Index == d.ConfigIndex {
			s.terms[i].until = min(t.until, now)
		}
	}
	if p == activates {
		i, _ := s.cell.pool.Slots.Index(first.Resources[0].Slot)
		s.terms = append(s.terms, term{s.cell.activate(d, i), now, math.MaxInt64})
	}
}

// SendUplink records an uplink grant. If it has an SAI field, that is set for what has been sent.
func (s *Station) SendUplink(g *uplink.PUSCH) error {
	if g.SAI != nil {
		g.SAI = new(int)
	}
	p, err := s.cell.readUplink(*g)
	in := s.slots[p.slot]
	switch {
	case err != nil:
		return err
	case in.pusch != nil:
		return errTwoPUSCHs
	case g.SAI == nil:
	case s.cell.Codebook == uplink.Dynamic:
		*g.SAI = (len(in.grants) + 3) % 4
	case len(s.places(p.slot, in)) > 1:
		*g.SAI = 1
	}
	if g.SAI != nil {
		p.sai = *g.SAI
	}
	in.pusch = &p
	s.forget(g.Slot)
	return s.commit(p.slot, in)
}

// commit keeps what is scheduled for a slot, if the UE can send the report.
func (s *Station) commit(slot nr.Slot, in scheduled) error {
	l := s.layout(slot, in)
	var symbol int
	if in.pusch != nil {
		symbol = in.pusch.symbol
	} else {
		_, r, err := indicated(&s.cell.Config, l.Length, in.indicator)
		if err != nil {
			return err
		}
		symbol = r.StartSymbol
	}
	if slices.ContainsFunc(l.Places, func(p Place) bool { return !s.cell.prepared(&p.Grant, symbol) }) {
		return uplink.ErrTPrep
	}
	s.slots[slot] = in
	return nil
}

func (s *Station) forget(downlink nr.Slot) {
	c := s.cell
	old := downlink - nr.Slot(100*c.downlink.SlotsPerFrame())
	maps.DeleteFunc(s.slots, func(slot nr.Slot, _ scheduled) bool { return slot < convert(old, c.downlink, c.uplink) })
	// A period may report long after it starts, in a pool with few slots.
	old = convert(old, c.downlink, c.sidelink) - nr.Slot(c.sidelink.SlotsPerCycle())
	s.terms = slices.DeleteFunc(s.terms, func(t term) bool { return t.until < old })
}

// Expect returns the layout of the report in an uplink slot. A report of another length means that
// the UE missed the last DCI, or four in a row.
func (s *Station) Expect(slot nr.Slot) Layout { return s.layout(slot, s.slots[slot]) }

func (s *Station) layout(slot nr.Slot, in scheduled) Layout {
	l := Layout{OnPUSCH: in.pusch != nil, Places: s.places(slot, in)}
	sai := noSAI
	if l.OnPUSCH {
		sai = in.pusch.sai
	}
	switch {
	case s.cell.Codebook == uplink.Dynamic:
		l.count(len(in.grants), sai)
	case sai == 1 || sai == noSAI && len(l.Places) > 1:
		s.tabulate(&l, slot)
	case len(l.Places) == 1:
		l.Length = 1
	default:
		l.Places = nil
	}
	return l
}

// count lays out a Type-2 codebook: a bit for each DCI, NACKs up to the total that an uplink grant
// gave, then the configured grant's bit (TS 38.213 16.5.2).
func (l *Layout) count(dcis, sai int) {
	l.Length = dcis
	if sai != noSAI && (len(l.Places) > 0 || sai != 3) {
		for l.Length == 0 || (l.Length-1)%4 != sai {
			l.Length++
		}
	}
	for i := range l.Places {
		l.Places[i].Bit = i
	}
	if len(l.Places) > dcis {
		l.Places[dcis].Bit = l.Length
		l.Length++
	}
}

// tabulate lays out a Type-1 codebook: in order of time, a period's worth of bits for each PSFCH slot
// that some value of K_1 leads to this uplink slot (TS 38.213 16.5.1.1).
func (s *Station) tabulate(l *Layout, slot nr.Slot) {
	c := s.cell
	if c.pool.PSFCHPeriod == 0 {
		return
	}
	const longestK = 15
	for psfch := convert(slot-longestK, c.uplink, c.sidelink); c.slotN(psfch) <= slot; psfch++ {
		if !c.pool.PSFCH.HasPSFCH(psfch) || !slices.Contains(c.k1, int(slot-c.slotN(psfch))) {
			continue
		}
		earliest, _ := c.pool.Slots.Index(psfch)
		for c.lastPSFCH(earliest-1) >= psfch {
			earliest--
		}
		for i, p := range l.Places {
			if p.PSFCHSlot == psfch {
				last, _ := c.pool.Slots.Index(lastSlot(&p.Grant))
				l.Places[i].Bit = l.Length + int(last-earliest)
			}
		}
		l.Length += c.pool.PSFCHPeriod
	}
}

func (s *Station) places(slot nr.Slot, in scheduled) (places []Place) {
	for _, g := range in.grants {
		places = append(places, Place{Grant: g})
	}
	if g, ok := s.period(slot); ok {
		places = append(places, Place{Grant: g})
	}
	return places
}

// period finds the configured grant's period that reports in an uplink slot. Of several, the UE uses
// the one that starts first, and then the one with the lowest index.
func (s *Station) period(slot nr.Slot) (found uplink.Grant, ok bool) {
	c := s.cell
	if c.pool.Slots.Len() == 0 {
		return found, false
	}
	latest, _ := c.pool.Slots.Index(convert(slot+1, c.uplink, c.sidelink))
	var foundAt pool.Index
	for _, t := range s.terms {
		origin, step := c.origin(t.series), c.periodicity(t.series)
		for i := latest - (latest-origin)%step; i >= origin; i -= step {
			g := c.period(t.series, i)
			if !g.Reported || g.ReportSlot < slot {
				break
			}
			start := g.Resources[0].Slot
			if g.ReportSlot != slot || g.Refused != nil || start < t.from || start >= t.until {
				continue
			}
			if !ok || i < foundAt || i == foundAt && g.ConfigIndex < found.ConfigIndex {
				found, foundAt, ok = g, i, true
			}
		}
	}
	return found, ok
}
