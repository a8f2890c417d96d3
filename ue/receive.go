package ue

import (
	"math"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/internal/sched/scheduler"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/slss"
)

// searchChunk is how many symbols' worth the search is given at once.
const searchChunk = 8

// receiveNext does the receptions of the oldest planned slot, whose samples are in.
//
// The search for blocks runs a slot behind, so that it can pass over slots that hold data.
func (l *link) receiveNext() {
	const reported = 8 // symbols after a block by which the search has reported it
	slot := l.received
	l.searchTo(l.sample(slot, reported))
	if l.received != slot || l.planned <= slot {
		return // a block has numbered the slots anew
	}
	p, busy := l.plan(slot), false
	l.current = slot
	l.received++
	if from := l.sample(slot, 1) - l.cp(); l.input.Deaf || from < l.whole || l.samples[0].Span(from, 1) == nil {
		l.dropReceptions(p)
	} else {
		busy = l.receiveChannels(p)
	}
	l.scheduler.Finish(slot)
	if l.searching = !busy && !p.Deaf && !p.SendSSB && l.wantsSearch(slot); !l.searching {
		l.flushSearch()
		l.searched = max(l.searched, l.sample(slot+1, -1))
	} else if l.source.isUE() && (p.HearsSSB || int(slot-l.source.last)%slss.Period(l.clock.Numerology) == 0) {
		l.searchers[0].Expect(slot, l.clock.sample(l.clock.Start(slot, 0)), l.clock.cfo, l.source.ID)
	}
}

// receiveChannels reads a slot's PSCCHs, PSSCHs and PSFCHs, and reports whether it held a PSCCH.
func (l *link) receiveChannels(p *scheduler.Plan) (busy bool) {
	l.align(p.Slot)
	// Senders with a timetable of their own do not keep to the pool, so a listener tries every slot.
	_, fixed := departure.Set(l.config.Carrier.Dialect).Turns()
	listens := l.options.Role == configs.RoleListen
	// A UE that sends in a slot cannot hear it.
	if p.SendPSSCH || p.Deaf {
		l.scheduler.Missed(p.Slot)
	} else if l.scheduler.Slots.Kind(p.Slot) == pool.InPool || listens && fixed {
		busy = l.data.receive(p)
	}
	l.probe.try(p.Slot)
	if p.HasPSFCH && (len(p.Expected) > 0 || listens) || listens && fixed && l.config.Feedback.Period > 0 {
		l.feedback.receive(p)
	}
	return busy
}

// searchTo gives the search the samples that it wants, up to an index.
func (l *link) searchTo(end int64) {
	for end = min(end, l.samples[0].End()); l.searching && l.searched < end; {
		at, n := l.searched, int(min(end-l.searched, int64(searchChunk*l.clock.Size)))
		for a, h := range l.samples {
			l.view[a] = h.Span(at, n)
		}
		if l.searched += int64(n); l.view[0] != nil {
			l.search(l.view, at)
		}
	}
}

func (l *link) dropReceptions(p *scheduler.Plan) {
	l.scheduler.Missed(p.Slot)
	for i := range p.Expected {
		l.drop(p.Slot, scheduler.Drop{Channel: sched.ChannelPSFCH, Reception: true, Reason: scheduler.ErrSlotSkipped})
		l.scheduler.Unheard(&p.Expected[i])
	}
}

// correction is how far one sender is from the clock.
type correction struct {
	cfo  nr.Hz
	late float64 // in samples
}

// demodulate fills some symbols of each antenna's grid, without the phase term. It transforms from
// the middle of the prefix, which leaves room for senders that are early and for those that are late.
func (l *link) demodulate(grids []ofdm.Grid, slot nr.Slot, first, end int, fix correction) {
	l.demodulateFor(l.f0(), grids, slot, first, end, fix)
}

// demodulateFor is demodulate for a sender whose phase term has some f0.
func (l *link) demodulateFor(f0 nr.Hz, grids []ofdm.Grid, slot nr.Slot, first, end int, fix correction) {
	l.demodulator.Tune(float64((l.clock.cfo + fix.cfo) / l.clock.Rate()))
	for symbol := first; symbol < end; symbol++ {
		useful := l.clock.sample(l.clock.UsefulStart(slot, symbol)) + fix.late
		at := math.Floor(useful - float64(l.cp())/2)
		for a, h := range l.samples {
			row, x := grids[a][symbol], h.Span(int64(at), l.clock.Size)
			if x == nil {
				clear(row)
				continue
			}
			l.demodulator.Demodulate(row, x, int64(at), useful-at)
			if f0 != 0 {
				dsp.Scale(row, row, dsp.Phasor(-ofdm.Turns(l.clock.Numerology, f0, slot, symbol)))
			}
		}
	}
}
