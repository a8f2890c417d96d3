package analysis

import (
	"fmt"
	"math"
	"slices"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/txmeas"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/ssb"
	"github.com/slphy/slphy/ue"
)

// burst is one event, while its samples are at hand.
type burst struct {
	*carrier
	*Burst
	reference
	txmeas.Lock
	event  *ue.Event
	number nr.Slot
	clip   clip
	view   *txmeas.View
	got    *ofdm.Grid

	power      float64 // in its PRBs
	noise      float64 // in a resource element
	separateDC bool    // the receiver's DC has been taken out
	alone      bool    // no other burst has its symbols
	collides   bool    // another has its PRBs too
	hasAGC     bool
	judged     bool
}

func (a *Analyser) measureSlot(s *slot) {
	k, c := s.carrier, a.clip(s.carrier, s.start)
	first := &slices.Concat(s.events[:min(len(s.events), 1)], s.strays)[0]
	number := k.number(first, k.slotLength()*float64(a.Info.Rate))
	if len(s.events) > 0 {
		a.anchorOn(k, first, number)
		s.strays = a.findStrays(s, c, number)
	}
	events := slices.Concat(s.events, s.strays)
	shown := &Slot{
		Time: a.seconds(float64(s.start)), Name: fmt.Sprintf("%d.%d", first.DFN, first.Slot), Length: k.slotLength(),
		Carrier: k.index, Symbols: k.Symbols(), PRBs: k.BWPSize,
	}
	var feedback []*burst
	for i := range events {
		b := &burst{carrier: k, event: &events[i], number: number, clip: c, reference: k.rebuild(&events[i], number)}
		b.Burst = a.totals.newBurst(b, shown)
		shown.Bursts, b.judged = append(shown.Bursts, b.Burst), a.judges(b.event)
		b.meet(events)
		if a.lock(b) {
			a.measure(b)
		} else {
			a.totals.unmeasured++
		}
		switch b.event.Type {
		case ue.EventPSFCH:
			feedback = append(feedback, b)
		case ue.EventPSSCH:
			a.expectFeedback(b)
		default:
		}
		// A page shows the start of the data, and must not hold all of it.
		b.event.PSSCH.Data = slices.Clone(b.event.PSSCH.Data[:min(len(b.event.PSSCH.Data), shownBytes)])
		b.Burst.event = *b.event
	}
	if !a.clips {
		a.pairFeedback(feedback)
	}
	a.settleFeedback(k, number)
	if !a.ChecksOnly {
		shown.Grid = a.gridPower(s, c, number, first.Quality.CFO)
		a.excerpts.add(shown)
	}
}

// anchorOn takes a slot's timing from the receiver.
func (a *Analyser) anchorOn(k *carrier, e *ue.Event, number nr.Slot) {
	k.anchor = anchor{valid: true, slot: number, start: float64(e.Sample), cfo: e.Quality.CFO, drift: k.anchor.drift}
	k.feedback.scanned = number
	if e.Type != ue.EventSSB || k.config == nil || !k.source.followed || k.source.id != e.SSB.ID {
		return
	}
	k.rules.Follow(e.SSB.MIB.TDD())
	k.standard.rules.Follow(e.SSB.MIB.TDD())
	switch e.SSB.PhaseTerm {
	case ssb.PhaseOmitted:
		k.termShift = k.Centre
	case ssb.PhaseApplied:
		k.termShift = 0
	case ssb.PhaseUnknown:
	}
}

// judges reports whether an event is from the sender under test.
func (a *Analyser) judges(e *ue.Event) bool {
	return !a.clips && (a.SourceID == nil || e.Type == ue.EventPSSCH && e.PSSCH.SourceID == *a.SourceID)
}

// meet compares a burst with the others in its slot.
func (b *burst) meet(events []ue.Event) {
	isFeedback := b.event.Type == ue.EventPSFCH
	b.alone = true
	for i := range events {
		if e := &events[i]; e != b.event && (e.Type == ue.EventPSFCH) == isFeedback {
			b.alone, b.collides = false, b.collides || b.occupied(e, b.number).And(b.prbs).Len() > 0
		}
	}
}

// occupied returns the PRBs that an event's burst may have.
func (k *carrier) occupied(e *ue.Event, number nr.Slot) nr.PRBSet {
	switch {
	case k.config == nil:
		return nr.PRBRange(0, nr.SSBPRBs)
	case e.Type == ue.EventSSB:
		return k.config.Sync.Anchor()
	case e.Type == ue.EventPSFCH:
		return e.PSFCH.PRBs
	}
	s, t := k.transmission(e, number)
	if s.pool.CheckPlace(s.pool.Place(t)) != nil {
		return nr.PRBRange(0, k.BWPSize)
	}
	return s.pool.Allocation(s.pool.Place(t))
}

// holds reports whether the stream had the samples of some symbols.
func (a *Analyser) holds(b *burst, first, end int, before nr.Tc) bool {
	place := func(t nr.Tc) float64 {
		return float64(int64(b.event.Sample)-b.clip.from) + a.meter.Samples(t-b.Start(b.number, 0))
	}
	spare := a.meter.Samples(b.CP() / 8)
	return place(b.Start(b.number, first)-before)+spare >= float64(b.clip.first) && place(b.Start(b.number, end))-spare <= float64(b.clip.end)
}

func (k *carrier) slotIn(c clip, start float64, number nr.Slot, cfo nr.Hz) txmeas.Slot {
	return txmeas.Slot{Carrier: k.Carrier, Number: number, Ideal: &k.ideal[0], Start: start - float64(c.from), Offset: k.offset, Frequency: cfo, TermShift: k.termShift}
}

// lock finds a burst's time, frequency and power, if its samples are there.
func (a *Analyser) lock(b *burst) bool {
	if b.prbs.Len() == 0 || !a.holds(b, b.begin, b.end, 0) {
		return false
	}
	told := b.event.PSSCH.Late.Seconds()
	s := b.slotIn(b.clip, float64(b.event.Sample)+told*float64(a.Info.Rate), b.number, b.event.Quality.CFO)
	if s.First, s.End = b.first, b.known; b.event.Type == ue.EventSSB && b.config != nil && b.event.SSB.PhaseTerm != ssb.PhaseUnknown {
		if s.TermShift = 0; b.event.SSB.PhaseTerm == ssb.PhaseOmitted {
			s.TermShift = b.Centre
		}
	}
	b.view = a.meter.View(b.clip.x, s)
	if b.Lock = b.view.Lock(); !(b.Signal > 0) {
		return false
	}
	if b.order > 0 {
		b.separateDC = b.view.RemoveDC()
	}
	// The slot's start is known to the nearest sample.
	b.Lock.Late, b.LateError = b.Lock.Late+told, math.Hypot(b.LateError, 1/float64(a.Info.Rate)/8)
	b.got = b.view.Demodulate(b.begin, b.end)
	b.noise = min(a.noise.power()*float64(b.SCS()/a.Info.Rate), b.Residual)
	if b.power = ofdm.Power([]ofdm.Grid{*b.got}, b.prbs, b.first, b.end); b.event.Type == ue.EventPSFCH {
		b.power = b.Signal * float64(b.prbs.Len()*nr.SubcarriersPerPRB)
	}
	return true
}

func (a *Analyser) measure(b *burst) {
	if b.order > 0 {
		b.anchor.drift = b.Drift
	}
	a.checkAGC(b)
	a.checkGuard(b)
	a.checkExtension(b)
	a.checkFrequency(b)
	a.checkTiming(b)
	switch {
	case b.event.Type == ue.EventSSB:
		a.checkSSB(b)
	case !b.judged || b.event.Type == ue.EventPSFCH:
	case b.order > 0:
		a.checkCoding(b)
	case !b.event.PSSCH.CRCOK:
		a.checkUndecoded(b)
	}
	a.checkEmissions(b)
	equalised := a.checkEVM(b)
	if !a.ChecksOnly {
		b.describe(equalised)
		a.totals.add(b, equalised)
	}
}

// sender names who sent a burst, as far as the burst tells.
func sender(e *ue.Event) string {
	switch e.Type {
	case ue.EventSSB:
		return fmt.Sprint("SLSS ID ", e.SSB.ID)
	case ue.EventPSSCH:
		return fmt.Sprint("source ", e.PSSCH.SourceID)
	default:
		return ""
	}
}

// gridPower returns the power of a resource element, by symbol and PRB.
func (a *Analyser) gridPower(s *slot, c clip, number nr.Slot, cfo nr.Hz) (levels []byte) {
	got := a.meter.View(c.x, s.slotIn(c, float64(s.start), number, cfo)).Demodulate(0, s.Symbols())
	for _, row := range got[:s.Symbols()] {
		for prb := range slices.Chunk(row, nr.SubcarriersPerPRB) {
			levels = append(levels, level(dsp.Energy(prb)/nr.SubcarriersPerPRB))
		}
	}
	return levels
}
