package ue

import (
	"math"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/psfch"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
)

// listenerFalseAlarm is for each resource that a listener searches without knowing its PSSCH.
const listenerFalseAlarm = 1e-6

// feedbackReceiver reads a slot's PSFCHs.
type feedbackReceiver struct {
	*link
	sequences         *psfch.Sequences
	expected, anyone  *psfch.Detector
	demodulator       *ofdm.Demodulator
	agcSymbol, symbol []complex64
	haveAGC           bool
	values            []feedback.Value
}

func newFeedbackReceiver(l *link) *feedbackReceiver {
	c, pairs := l.config.Carrier, l.config.Feedback.Pairs
	n, sequences := c.BWPSize*nr.SubcarriersPerPRB, psfch.NewSequences(c, l.config.Feedback.HopID)
	return &feedbackReceiver{
		link: l, sequences: sequences,
		expected: psfch.NewDetector(c, sequences, pairs, l.config.PSFCHFalseAlarm), anyone: psfch.NewDetector(c, sequences, pairs, listenerFalseAlarm),
		demodulator: ofdm.NewDemodulator(l.clock.Size, c.Subcarrier(0), n),
		agcSymbol:   dsp.Make(n), symbol: dsp.Make(n), values: make([]feedback.Value, 0, sched.MaxMembers),
	}
}

func (f *feedbackReceiver) demodulate(dst []complex64, slot nr.Slot, symbol int) {
	at, early := f.window(slot, symbol)
	clear(dst)
	if x := f.samples[0].Span(at, f.clock.Size); x != nil {
		f.demodulator.Tune(float64(f.clock.cfo / f.clock.Rate()))
		f.demodulator.Demodulate(dst, x, at, early)
	}
}

func (f *feedbackReceiver) receive(p *sched.Plan) {
	f.summary.PSFCHSlots++
	f.demodulate(f.symbol, p.Slot, f.config.Carrier.PSFCHSymbol())
	f.haveAGC = false
	listens := f.options.Role == configs.RoleListen
	if listens {
		f.anyone.Load(f.symbol, p.Slot)
		f.scan(p.Slot, f.config.Feedback.PRBs, false)
		f.scan(p.Slot, f.config.Feedback.ConflictPRBs, true)
	}
	if len(p.Expected) > 0 {
		f.expected.Load(f.symbol, p.Slot)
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
				f.report(r, d, conflict, Answered{})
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
		d := f.expected.Detect(r.PRB, r.M0, !x.Conflict && x.PSSCH.Cast.Sends(feedback.ACK))
		f.values = append(f.values, valueOf(d, x.Conflict))
		if d.Found && reportEach {
			f.report(r, d, x.Conflict, h.Answers)
		}
	}
	if h.Value = f.values[0]; !x.Conflict {
		h.Value = x.PSSCH.Cast.Report(f.values)
	}
	h.WholeSlot = h.Value == feedback.Conflict && f.config.Feedback.SlotLevelExclusion
	f.emitIn(slot, Event{Type: EventHARQ, Dir: RX, HARQ: h})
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
	l := c.PSFCHSymbol()
	if !f.haveAGC {
		f.demodulate(f.agcSymbol, r.Slot, l-1)
		f.haveAGC = true
	}
	k := int(r.PRB) * nr.SubcarriersPerPRB
	first, second := f.agcSymbol[k:][:nr.SubcarriersPerPRB], f.symbol[k:][:nr.SubcarriersPerPRB]
	match := dsp.Correlate(second, first)
	if math.Sqrt(dsp.Abs2(match)) < dsp.Energy(second)/2 {
		return 0
	}
	turns := dsp.Turns(match)
	if !f.source.omitsTerm {
		turns -= ofdm.Turns(c.Numerology, c.Centre, r.Slot, l) - ofdm.Turns(c.Numerology, c.Centre, r.Slot, l-1)
	}
	return nr.Hz(math.Remainder(turns, 1) / (c.UsefulStart(r.Slot, l) - c.UsefulStart(r.Slot, l-1)).Seconds())
}
