package ue

import (
	"fmt"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ssb"
	"github.com/slphy/slphy/sched/slss"
)

// lossPeriods is how many S-SSB periods of silence end a lock.
const lossPeriods = 4

// source is the UE whose timing is followed.
type source struct {
	locked    bool
	id        nr.SLSSID
	last      nr.Slot // of its latest block
	omitsTerm bool
	aligned   bool // the clock has been set by a signal
	disputed  bool // a block has contradicted Options.Start
}

// sourceSlot reports whether the source may send a block in a slot.
func (l *link) sourceSlot(slot nr.Slot) bool {
	return l.config.Sync.Has(l.clock.Numerology, slot) || int(slot-l.source.last)%slss.Period(l.clock.Numerology) == 0
}

// wantsSearch reports whether a slot is searched for blocks. A listener searches them all. A UE that
// is locked looks only where its source may send.
func (l *link) wantsSearch(slot nr.Slot) bool {
	return len(l.searchers) > 0 && (!l.source.locked || l.options.Role == configs.RoleListen || l.sourceSlot(slot))
}

// align corrects timing that a listener was only told, by the first slot that is clean enough. A
// PSFCH cannot do that itself, since a delay looks like another cyclic shift.
func (l *link) align(slot nr.Slot) {
	if l.source.aligned || l.options.Start == nil || l.options.Role != configs.RoleListen {
		return
	}
	from, symbols := l.sample(slot, 0)-l.cp(), l.clock.Samples(l.clock.Start(slot, l.clock.Symbols()-1)-l.clock.Start(slot, 0))
	if x := l.samples[0].Span(from, symbols+2*int(l.cp())); x != nil {
		if late, cfo, ok := l.clock.Align(x, slot); ok {
			l.clock.nudge(float64(late), cfo)
			l.source.aligned = true
		}
	}
}

// synchronise tracks the source by a block, or takes the block's sender as the source.
func (l *link) synchronise(b ssb.Block) {
	expected := l.clock.valid && l.clock.expects(b)
	switch {
	case l.source.locked && expected && b.ID == l.source.id:
		l.clock.track(b)
		l.heard(b)
	case l.source.locked && l.silentPeriods(b.Start) < 1:
		// The source is alive, so this is some other UE.
	case expected, l.options.Start != nil && l.clock.numbers(b):
		l.lock(l.clock.slotNear(b.Start), b)
	case l.options.Start != nil:
		l.dispute(b)
	case b.MIB.SlotIndex() >= b.SlotsPerFrame():
		l.fault("a MIB's slotIndex lies outside the frame, so its block gives no timing")
	default:
		slot := b.Join(b.MIB.DFN(), b.MIB.SlotIndex())
		l.renumber(slot + 1)
		l.lock(slot, b)
	}
}

// dispute says once that a block contradicts the numbering that the user gave, which stands.
func (l *link) dispute(b ssb.Block) {
	if !l.source.disputed {
		l.source.disputed = true
		l.fault(fmt.Sprintf("a MIB names slot %d.%d, but counted from the start given it is %s; the block is not followed",
			b.MIB.DFN(), b.MIB.SlotIndex(), l.clock.FormatSlot(l.clock.slotNear(b.Start))))
	}
}

func (l *link) lock(slot nr.Slot, b ssb.Block) {
	l.clock.lock(slot, b)
	l.source = source{locked: true, aligned: true, id: b.ID}
	l.emitIn(slot, Event{Type: EventSync, Sync: Sync{true, b.ID, l.clock.offset()}})
	if !l.heard(b) {
		l.fault("a MIB's sl-TDD-Config is not a value of TS 38.213 16.1, and is ignored")
	}
}

// heard notes a block of the source, and reports whether its TDD pattern makes sense.
func (l *link) heard(b ssb.Block) bool {
	l.source.last = l.clock.slotNear(b.Start)
	if b.PhaseTerm != ssb.PhaseUnknown {
		l.source.omitsTerm = b.PhaseTerm == ssb.PhaseOmitted
	}
	return l.scheduler.Follow(b.MIB.TDD())
}

// silentPeriods is how many whole periods have passed without a block, by a sample.
func (l *link) silentPeriods(sample float64) int {
	const detection = 6 // slots until a block is sure to have been reported
	return int(l.clock.slotNear(sample)-l.source.last-detection) / slss.Period(l.clock.Numerology)
}

func (l *link) checkSource(now int64) {
	if l.source.locked && l.silentPeriods(float64(now)) >= lossPeriods {
		l.lose(float64(now))
	}
}

// lose stops all sending until a block is found again. Timing that the user gave is kept.
func (l *link) lose(now float64) {
	if l.source.locked {
		l.emitIn(l.clock.slotNear(now), Event{Type: EventSync, Sync: Sync{false, l.source.id, l.clock.offset()}})
	}
	if l.source.locked, l.clock.valid = false, l.options.Start != nil; !l.clock.valid {
		l.scheduler.Forget()
	}
}

// takeGNSS sets the clock from the radio's own, at a place in the stream.
func (l *link) takeGNSS(at float64) {
	slot, start := slss.GNSSTiming(l.clock.Numerology, l.input.Epoch, l.config.Sync.OffsetDFN)
	l.clock.set(slot, -start.Seconds()*float64(l.clock.Rate()))
	l.renumber(l.clock.SlotAt(l.clock.time(at)))
}
