package ue

import (
	"math"
	"slices"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/sched/scheduler"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/psfch"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
)

// listenerFalseAlarm is for each resource that a listener searches without knowing its PSSCH.
const listenerFalseAlarm = 1e-6

// remembered is how many PSSCHs a listener can pair a PSFCH with: a full pool over the longest wait.
const remembered = 512

// feedbackReceiver reads a slot's PSFCHs.
type feedbackReceiver struct {
	*link
	sequences        *psfch.Sequences
	expected, anyone *psfch.Detector
	symbols          [][]complex64 // by antenna
	units            []unit        // that a listener searches
	common           nr.PRBSet     // the common interlace
	haveAGC          bool
	values           []feedback.Value
	heard            [remembered]heardPSSCH
	count            int
}

type unit struct {
	prbs     nr.PRBSet
	occasion int
	conflict bool
}

type heardPSSCH struct {
	feedback.PSSCH
	asks bool // for HARQ-ACK
}

func newFeedbackReceiver(l *link) *feedbackReceiver {
	c, pairs, antennas := l.config.Carrier, l.config.Feedback.Pairs, len(l.grids)
	f := &feedbackReceiver{link: l, sequences: psfch.NewSequences(c, l.config.Feedback.HopID, l.config.Feedback.Structure == feedback.DedicatedInterlace), values: make([]feedback.Value, 0, sched.MaxMembers)}
	f.expected, f.anyone = psfch.NewDetector(c, f.sequences, pairs, l.config.PSFCHFalseAlarm, antennas), psfch.NewDetector(c, f.sequences, pairs, listenerFalseAlarm, antennas)
	for a := range l.grids {
		f.symbols = append(f.symbols, l.grids[a][c.PSFCHSymbol()])
	}
	for i := range 2 * l.config.Feedback.Occasions() {
		occasion, conflict := 1+i/2, i%2 == 1
		for _, prbs := range slices.Concat(l.scheduler.Feedback.Units(occasion, conflict)...) {
			if !slices.ContainsFunc(f.units, func(u unit) bool { return u.prbs == prbs }) {
				f.units = append(f.units, unit{prbs, occasion, conflict})
			}
		}
	}
	if l.config.Feedback.Structure == feedback.CommonInterlace { // scan takes those in the common interlace last
		f.common = c.Interlace(l.config.Feedback.CommonIndex, 0, nr.PRB(c.BWPSize))
		slices.SortStableFunc(f.units, func(a, b unit) int { return a.prbs.And(f.common).Len() - b.prbs.And(f.common).Len() })
	}
	return f
}

func (f *feedbackReceiver) remember(t *sci.Transmission) {
	f.heard[f.count%remembered] = heardPSSCH{f.scheduler.Describe(t), t.SCI2.Feedback}
	f.count++
}

// pair returns the latest PSSCH that was heard and whose feedback falls on a resource.
func (f *feedbackReceiver) pair(r *feedback.Resource, conflict bool) Answered {
	for i := f.count - 1; i >= max(f.count-remembered, 0); i-- {
		p := &f.heard[i%remembered]
		for n := 1; (p.asks || conflict) && n <= f.config.Feedback.Occasions(); n++ {
			for member := 0; ; member++ {
				its, err := f.scheduler.Feedback.At(n, p.PSSCH, member, conflict)
				if err == nil && its.Slot == r.Slot && its.PRBs == r.PRBs && its.M0 == r.M0 {
					r.Occasion = n
					return answered(f.clock.Numerology, p.PSSCH)
				}
				if err != nil || its.Slot != r.Slot || its.MID != member || member+1 == its.R {
					break
				}
			}
		}
	}
	return Answered{}
}

func (f *feedbackReceiver) receive(p *scheduler.Plan) {
	f.summary.PSFCHSlots++
	l := f.config.Carrier.PSFCHSymbol()
	f.demodulate(f.grids, p.Slot, l, l+1, correction{})
	f.haveAGC = false
	listens := f.options.Role == configs.RoleListen
	if listens {
		f.anyone.Load(f.symbols, p.Slot)
		f.scan(p.Slot)
	}
	if len(p.Expected) > 0 {
		f.expected.Load(f.symbols, p.Slot)
	}
	for i := range p.Expected {
		f.collect(p.Slot, &p.Expected[i], !listens)
	}
}

// scan reports every PSFCH in a slot.
func (f *feedbackReceiver) scan(slot nr.Slot) {
	var found nr.PRBSet // outside the common interlace
	for i := range f.units {
		for pair, u := 0, &f.units[i]; pair < f.config.Feedback.Pairs; pair++ {
			if d := f.anyone.Detect(u.prbs, f.config.Feedback.M0(pair), !u.conflict); d.Found {
				r := feedback.Resource{Slot: slot, PRBs: u.prbs, M0: f.config.Feedback.M0(pair), Occasion: u.occasion}
				answers := f.pair(&r, u.conflict)
				if !answers.Known && u.prbs.And(f.scheduler.Feedback.Common(found)).Len() > 0 {
					continue // these are another PSFCH's common PRBs
				}
				found = found.Or(u.prbs.Without(f.common))
				f.report(r, d, u.conflict, answers)
			}
		}
	}
}

// collect reads each resource of an expectation, and reports as TS 38.213 16.3.1 says.
func (f *feedbackReceiver) collect(slot nr.Slot, x *scheduler.Expectation, reportEach bool) {
	h := HARQ{Answers: answered(f.clock.Numerology, x.PSSCH), Checked: x.Checked, Want: x.Want}
	f.values = f.values[:0]
	for _, member := range x.Members {
		r, err := f.scheduler.Feedback.At(x.Occasion, x.PSSCH, member, x.Conflict)
		if err != nil { // the pool has changed since the PSSCH
			f.drop(slot, scheduler.Drop{Channel: sched.ChannelPSFCH, Reception: true, Reason: err})
			return
		}
		d := f.expected.Detect(r.PRBs, r.M0, !x.Conflict && feedback.ACK.Sent(x.PSSCH.Cast))
		f.values = append(f.values, valueOf(d, x.Conflict))
		if d.Found && reportEach {
			f.report(r, d, x.Conflict, h.Answers)
		}
	}
	var final bool
	if h.Value, final = f.scheduler.Listened(x, f.values); !final {
		return
	}
	// That a reservation has met no conflict is no news.
	if h.WholeSlot = h.Value == feedback.Conflict && f.config.Feedback.SlotLevelExclusion; x.Scripted || !x.Conflict || h.Value == feedback.Conflict {
		f.emitIn(slot, &Event{Type: EventHARQ, Dir: RX, HARQ: h})
	}
	switch {
	case h.Value != feedback.None:
		f.source.unanswered = 0
	case !x.Conflict:
		f.source.unanswered++
	}
	f.scheduler.Report(x, h.Value)
}

func valueOf(d psfch.Detection, conflict bool) feedback.Value {
	switch {
	case !d.Found:
		return feedback.None
	case conflict:
		return feedback.Conflict
	case d.MCS == feedback.ACK.MCS():
		return feedback.ACK
	}
	return feedback.NACK
}

func (f *feedbackReceiver) report(r feedback.Resource, d psfch.Detection, conflict bool, answers Answered) {
	e := psfchEvent(f.config.Carrier, RX, r, valueOf(d, conflict))
	e.PSFCH.Answers, e.Quality = answers, Quality{d.SNR, d.RSRP, f.clock.cfo + f.residualCFO(r)}
	first := e.PSFCH.Symbol - 1
	e.Extension = f.extensions.measure(r.Slot, first, f.clock.sample(f.clock.UsefulStart(r.Slot, first)), r.PRBs, e.Quality, f.config.Feedback.CPE)
	f.emitIn(r.Slot, &e)
}

// residualCFO compares a PSFCH's two symbols. It is 0 where the sender leaves the first one out.
func (f *feedbackReceiver) residualCFO(r feedback.Resource) nr.Hz {
	c := f.config.Carrier
	l := c.PSFCHSymbol()
	if !f.haveAGC {
		f.demodulate(f.grids, r.Slot, l-1, l, correction{})
		f.haveAGC = true
	}
	var match complex64
	var energy float64
	for a := range f.grids {
		for prb := range r.PRBs.All() {
			second := f.grids[a][l][prb*nr.SubcarriersPerPRB:][:nr.SubcarriersPerPRB]
			match, energy = match+dsp.Correlate(second, f.grids[a][l-1][prb*nr.SubcarriersPerPRB:]), energy+dsp.Energy(second)
		}
	}
	if math.Sqrt(dsp.Abs2(match)) < energy/2 {
		return 0
	}
	return nr.Hz(dsp.Turns(match) / (c.UsefulStart(r.Slot, l) - c.UsefulStart(r.Slot, l-1)).Seconds())
}
