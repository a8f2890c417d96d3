package ue

import (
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
}

// wantsSearch reports whether samples are searched for blocks. A listener searches them all. A UE
// that is locked looks only around the slots where its source may send.
func (l *link) wantsSearch(from, to int64) bool {
	if !l.source.locked || l.options.Role == configs.RoleListen {
		return true
	}
	n := l.clock.Numerology
	for s := n.SlotAt(l.clock.time(float64(from)) - n.Useful()); s <= n.SlotAt(l.clock.time(float64(to))+n.Useful()); s++ {
		if l.config.Sync.Has(n, s) || int(s-l.source.last)%slss.Period(n) == 0 {
			return true
		}
	}
	return false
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
	case expected:
		l.lock(l.clock.slotNear(b.Start), b)
	case l.options.Start != nil:
		// The numbering that the user gave stands.
	case b.MIB.SlotIndex() >= b.SlotsPerFrame():
		l.fault("a MIB's slotIndex lies outside the frame, so its block gives no timing")
	default:
		slot := b.Join(b.MIB.DFN(), b.MIB.SlotIndex())
		l.renumber(slot + 1)
		l.lock(slot, b)
	}
}

func (l *link) lock(slot nr.Slot, b ssb.Block) {
	l.clock.lock(slot, b)
	l.source = source{locked: true, id: b.ID}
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
	const detection = 4 // slots until a block is sure to have been reported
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
	l.source.locked, l.clock.valid = false, l.options.Start != nil
}
