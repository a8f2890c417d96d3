package ue

import (
	"errors"
	"fmt"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/sched/selector"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ssb"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/syncref"
)

// source is whose timing is followed.
type source struct {
	selector.Reference         // as last reported
	last               nr.Slot // of its latest block
	tracked            bool    // the clock has been set by one of its blocks
	term               ssb.PhaseTerm
	aligned            bool // the clock has been set by a signal
	disputed           bool // a block has contradicted Options.Start
	unanswered         int  // PSSCHs since any UE was last heard with this timing
}

var errOutOfStep = errors.New("the sync source is overdue and nothing is answered, so the UE listens for it for one period")

func (s *source) isUE() bool { return s.Kind == syncref.UE }

// f0 is that of the source's phase term: what its blocks have shown, and else what the dialect says.
func (l *link) f0() nr.Hz {
	return [...]nr.Hz{ssb.PhaseUnknown: l.config.Carrier.PhaseFrequency(), ssb.PhaseApplied: l.clock.centre, ssb.PhaseOmitted: 0}[l.source.term]
}

// sourceSlot reports whether the source, or another UE with its timing, may send a block in a slot.
func (l *link) sourceSlot(slot nr.Slot) bool {
	return l.config.Sync.Has(l.clock.Numerology, slot) || l.source.isUE() && int(slot-l.source.last)%slss.Period(l.clock.Numerology) == 0
}

// overdue reports whether, by the end of a slot, a SyncRef UE has been silent so long that any other will do.
func (l *link) overdue(slot nr.Slot) bool {
	return l.source.isUE() && (l.clock.Start(slot+1, 0)-l.clock.Start(l.source.last, 0)).Seconds() > l.config.Reference.Patience.Seconds()
}

// outOfStep reports whether the timing has probably jumped within the last two periods. Unanswered
// blocks are sent again and again, and the UE would be deaf to an S-SSB that came during one.
func (l *link) outOfStep() bool {
	const chance = 3 // PSSCHs in a row that fading or half duplex may well cost
	return l.source.unanswered > chance && l.overdue(l.received) && !l.overdue(l.received-nr.Slot(slss.Period(l.clock.Numerology)))
}

// wantsSearch reports whether a slot is searched for blocks. A listener searches them all. A UE with
// a reference looks where blocks with its timing come and, for a better reference with other timing,
// through one period in eight. Once its source is overdue it looks everywhere, since either clock may
// have jumped.
func (l *link) wantsSearch(slot nr.Slot) bool {
	const everyPeriods = 8
	switch kind := l.source.Kind; {
	case len(l.searchers) == 0:
		return false
	case kind == syncref.None, kind == syncref.OwnClock, l.options.Role == configs.RoleListen, l.sourceSlot(slot):
		return true
	case l.overdue(slot):
		return true
	case kind == syncref.GNSS && !l.config.Reference.PrefersCells:
		return false
	}
	return l.clock.InCycle(slot)/slss.Period(l.clock.Numerology)%everyPeriods == everyPeriods-1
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

// age is the time from the stream's start to a place in it.
func (l *link) age(sample float64) time.Duration {
	return time.Duration((sample - l.origin) / float64(l.clock.Rate()) * 1e9)
}

// isOwn reports whether a block is the UE's own, leaking from its transmitter.
func (l *link) isOwn(b ssb.Block) bool {
	return l.sender != nil && l.clock.valid && l.clock.slotNear(b.Start) == l.sender.lastBlock && l.clock.expects(b)
}

// synchronise tracks the source by a block, or takes the block's sender as the source.
func (l *link) synchronise(b ssb.Block) {
	expected, given := l.clock.valid && l.clock.expects(b), l.options.Start != nil
	slot := b.Join(b.MIB.DFN(), b.MIB.SlotIndex())
	switch {
	case expected, given && l.clock.numbers(b):
		slot = l.clock.slotNear(b.Start)
	case given:
		l.dispute(b)
		return
	case b.MIB.SlotIndex() >= b.SlotsPerFrame():
		l.fault("a MIB's slotIndex lies outside the frame, so its block gives no timing")
		return
	}
	verdict := l.selector.Hear(l.identify(b, slot), l.dBm(b.RSRP), expected, l.age(b.Start))
	switch {
	case verdict == selector.Ignore:
		return
	case verdict == selector.Track && l.source.tracked:
		l.clock.track(b)
	default:
		if !expected && !given {
			l.renumber(slot + 1)
		}
		l.clock.lock(slot, b)
	}
	if l.adopt(slot, verdict == selector.Follow); b.PhaseTerm != ssb.PhaseUnknown {
		l.source.term = b.PhaseTerm
	}
	l.source.last, l.source.tracked, l.source.aligned, l.source.unanswered = slot, true, true, 0
	if l.scheduler.PassOn(b.MIB); !l.scheduler.Follow(b.MIB.TDD()) && verdict == selector.Follow {
		l.fault("a MIB's sl-TDD-Config is not a value of TS 38.213 16.1, and is ignored")
	}
}

// identify takes a sender whose slots are not all as configured for one and the same.
func (l *link) identify(b ssb.Block, slot nr.Slot) selector.Identity {
	i, known := selector.Identity{ID: b.ID, InCoverage: b.MIB.InCoverage()}, l.source.Identity
	i.Allocation, _ = l.config.Sync.Find(l.clock.Numerology, slot)
	if l.source.isUE() && i.ID == known.ID && i.InCoverage == known.InCoverage && min(i.Allocation, known.Allocation) == slss.NoAllocation {
		return known
	}
	return i
}

// dispute says once that a block contradicts the numbering that the user gave, which stands.
func (l *link) dispute(b ssb.Block) {
	if !l.source.disputed && !l.source.isUE() {
		l.source.disputed = true
		l.fault(fmt.Sprintf("a MIB names slot %d.%d, but counted from the start given it is %s; the block is not followed",
			b.MIB.DFN(), b.MIB.SlotIndex(), l.clock.FormatSlot(l.clock.slotNear(b.Start))))
	}
}

// adopt passes the selector's choice on to the scheduler and, if it is new, reports it.
func (l *link) adopt(slot nr.Slot, isNew bool) {
	reference := l.selector.Reference()
	own, sends := l.selector.Sends()
	l.scheduler.SetReference(reference, own, sends && l.sender != nil)
	if !isNew {
		return
	}
	l.source.Reference, l.source.tracked = reference, false
	if reference.Kind != syncref.UE {
		reference.ID, l.source.term = own.ID, ssb.PhaseUnknown
	}
	if reference.Kind != syncref.None {
		l.emitIn(slot, &Event{Type: EventSync, Sync: Sync{true, reference.ID, l.clock.offset(), reference.Kind}})
	}
}

func (l *link) reportLoss(now float64) {
	if l.source.Kind != syncref.None {
		l.emitIn(l.clock.slotNear(now), &Event{Type: EventSync, Sync: Sync{false, l.source.ID, l.clock.offset(), l.source.Kind}})
	}
}

// checkSource gives up a reference that has gone. Without another, all sending stops until a block is
// found again. Timing that the user gave is kept.
func (l *link) checkSource(now float64) {
	if l.selector == nil || !l.selector.Check(l.age(now)) {
		return
	}
	l.reportLoss(now)
	switch kind := l.selector.Reference().Kind; {
	case kind == syncref.None && l.options.Start == nil:
		l.clock.valid = false
		l.scheduler.Forget()
	case kind == syncref.GNSS:
		l.takeGNSS(now + l.horizon())
	case !l.clock.valid:
		l.clock.set(0, now+l.horizon())
		l.renumber(0)
	}
	l.adopt(l.clock.slotNear(now), true)
}

// takeGNSS sets the clock by UTC, and goes on with the first slot after a sample.
func (l *link) takeGNSS(at float64) {
	slot, into := slss.GNSSTiming(l.clock.Numerology, l.input.Epoch, l.config.Sync.OffsetDFN)
	l.clock.set(slot, -into.Seconds()*float64(l.clock.Rate()))
	l.renumber(l.clock.SlotAt(l.clock.time(at)) + 1)
}

// restart takes the timing that a stream starts with.
func (l *link) restart(at float64) {
	hasGNSS := l.options.Start == nil && !l.input.Epoch.IsZero()
	l.reportLoss(at)
	l.origin, l.source, l.clock.valid = at, source{}, false
	switch {
	case l.options.Start != nil:
		l.clock.set(*l.options.Start, at)
		l.renumber(*l.options.Start)
	case hasGNSS:
		l.takeGNSS(at)
	case l.options.Role == configs.RoleSyncRef:
		l.clock.set(0, at)
		l.renumber(0)
	default:
		l.renumber(0)
	}
	if l.selector != nil {
		l.selector.Restart(hasGNSS)
		l.adopt(l.planned, true)
	}
}
