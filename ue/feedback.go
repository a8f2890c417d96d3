package ue

import (
	"math"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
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
	haveAGC          bool
	values           []feedback.Value
	heard            [remembered]heardPSSCH
	count            int
}

type heardPSSCH struct {
	feedback.PSSCH
	asks bool // for HARQ-ACK
}

func newFeedbackReceiver(l *link) *feedbackReceiver {
	c, pairs, antennas := l.config.Carrier, l.config.Feedback.Pairs, len(l.grids)
	f := &feedbackReceiver{link: l, sequences: psfch.NewSequences(c, l.config.Feedback.HopID), values: make([]feedback.Value, 0, sched.MaxMembers)}
	f.expected, f.anyone = psfch.NewDetector(c, f.sequences, pairs, l.config.PSFCHFalseAlarm, antennas), psfch.NewDetector(c, f.sequences, pairs, listenerFalseAlarm, antennas)
	for a := range l.grids {
		f.symbols = append(f.symbols, l.grids[a][c.PSFCHSymbol()])
	}
	return f
}

func (f *feedbackReceiver) remember(t *sci.Transmission) {
	f.heard[f.count%remembered] = heardPSSCH{f.scheduler.Describe(t), t.SCI2.Feedback}
	f.count++
}

// pair returns the latest PSSCH that was heard and whose feedback falls on a resource.
func (f *feedbackReceiver) pair(r feedback.Resource, conflict bool) Answered {
	for i := f.count - 1; i >= max(f.count-remembered, 0); i-- {
		p := &f.heard[i%remembered]
		if !p.asks && !conflict {
			continue
		}
		for member := 0; ; member++ {
			its, err := f.scheduler.Feedback.Resource(p.PSSCH, member, conflict)
			if err == nil && its.Slot == r.Slot && its.PRB == r.PRB && its.M0 == r.M0 {
				return answered(f.clock.Numerology, p.PSSCH)
			}
			if err != nil || its.Slot != r.Slot || its.MID != member || member+1 == its.R {
				break
			}
		}
	}
	return Answered{}
}

func (f *feedbackReceiver) receive(p *sched.Plan) {
	f.summary.PSFCHSlots++
	l := f.config.Carrier.PSFCHSymbol()
	f.demodulate(f.grids, p.Slot, l, l+1, correction{})
	f.haveAGC = false
	listens := f.options.Role == configs.RoleListen
	if listens {
		f.anyone.Load(f.symbols, p.Slot)
		f.scan(p.Slot, f.config.Feedback.PRBs, false)
		f.scan(p.Slot, f.config.Feedback.ConflictPRBs, true)
	}
	if len(p.Expected) > 0 {
		f.expected.Load(f.symbols, p.Slot)
	}
	for i := range p.Expected {
		f.collect(p.Slot, &p.Expected[i], !listens)
	}
}

// scan reports every PSFCH on a set of PRBs.
func (f *feedbackReceiver) scan(slot nr.Slot, prbs nr.PRBSet, conflict bool) {
	for prb := range prbs.All() {
		for pair := range f.config.Feedback.Pairs {
			r := feedback.Resource{Slot: slot, PRB: prb, M0: f.config.Feedback.M0(pair)}
			if d := f.anyone.Detect(prb, r.M0, !conflict); d.Found {
				f.report(r, d, conflict, f.pair(r, conflict))
			}
		}
	}
}

// collect reads each resource of an expectation, and reports as TS 38.213 16.3.1 says.
func (f *feedbackReceiver) collect(slot nr.Slot, x *sched.Expectation, reportEach bool) {
	h := HARQ{Answers: answered(f.clock.Numerology, x.PSSCH), Checked: x.Checked, Want: x.Want}
	f.values = f.values[:0]
	for _, member := range x.Members {
		r, err := f.scheduler.Feedback.Resource(x.PSSCH, member, x.Conflict)
		if err != nil { // the pool has changed since the PSSCH
			f.drop(slot, sched.Drop{Channel: sched.ChannelPSFCH, Reception: true, Reason: err})
			return
		}
		d := f.expected.Detect(r.PRB, r.M0, !x.Conflict && feedback.ACK.Sent(x.PSSCH.Cast))
		f.values = append(f.values, valueOf(d, x.Conflict))
		if d.Found && reportEach {
			f.report(r, d, x.Conflict, h.Answers)
		}
	}
	if h.Value = f.values[0]; !x.Conflict {
		h.Value = feedback.Report(x.PSSCH.Cast, f.values)
	}
	h.WholeSlot = h.Value == feedback.Conflict && f.config.Feedback.SlotLevelExclusion
	f.emitIn(slot, Event{Type: EventHARQ, Dir: RX, HARQ: h})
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
	f.emitIn(r.Slot, e)
}

// residualCFO compares a PRB's two symbols. It is 0 where the sender leaves the first one out.
func (f *feedbackReceiver) residualCFO(r feedback.Resource) nr.Hz {
	c := f.config.Carrier
	l, k := c.PSFCHSymbol(), int(r.PRB)*nr.SubcarriersPerPRB
	if !f.haveAGC {
		f.demodulate(f.grids, r.Slot, l-1, l, correction{})
		f.haveAGC = true
	}
	var match complex64
	var energy float64
	for a := range f.grids {
		second := f.grids[a][l][k:][:nr.SubcarriersPerPRB]
		match, energy = match+dsp.Correlate(second, f.grids[a][l-1][k:]), energy+dsp.Energy(second)
	}
	if math.Sqrt(dsp.Abs2(match)) < energy/2 {
		return 0
	}
	return nr.Hz(dsp.Turns(match) / (c.UsefulStart(r.Slot, l) - c.UsefulStart(r.Slot, l-1)).Seconds())
}
