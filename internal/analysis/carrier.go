package analysis

import (
	"math"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/pscch"
	"github.com/slphy/slphy/phy/psfch"
	"github.com/slphy/slphy/phy/pssch"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/phy/ssb"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/ue"
)

// carrier rebuilds the bursts of one carrier, and holds what is known of its timing.
type carrier struct {
	nr.Carrier
	config         *configs.Config // nil for the 11 PRBs of a block that was found without one
	index, channel int
	offset         nr.Hz // from the samples' centre
	termShift      nr.Hz
	standard       *carrier // itself, unless it is in a dialect

	rules     *sched.Rules
	starts    []startingSymbol
	block     *ssb.Encoder
	sequences *psfch.Sequences
	ideal     []ofdm.Grid

	anchor   anchor
	source   source
	feedback feedbackState
}

type startingSymbol struct {
	pool  *sci.Pool
	pscch *pscch.Encoder
	pssch *pssch.Encoder
}

// anchor is the slot that was measured last.
type anchor struct {
	valid bool
	slot  nr.Slot // counted on past the DFN wrap
	start float64
	cfo   nr.Hz
	drift float64
}

// source is what the senders' time and frequency are held against.
type source struct {
	followed bool // the receiver follows an S-SSB
	id       nr.SLSSID
	heard    bool // one of its blocks has been measured
	cfo      nr.Hz
	cfoError nr.Hz

	// Without one, the first burst sets the time.
	timed           bool
	late, lateError float64
}

func (s *source) follow(followed bool, id nr.SLSSID) {
	if followed != s.followed || id != s.id {
		*s = source{followed: followed, id: id}
	}
}

func newCarrier(c *configs.Config, index int, offset nr.Hz) *carrier {
	k := &carrier{
		Carrier: c.Carrier, config: c, index: index, offset: offset, termShift: c.Carrier.Centre - c.Carrier.PhaseFrequency(), rules: sched.NewRules(c.Config), block: ssb.NewEncoder(c.Carrier.Numerology),
		sequences: psfch.NewSequences(c.Carrier, c.Feedback.HopID, c.Feedback.Structure == feedback.DedicatedInterlace), ideal: ofdm.NewGrids(c.Carrier, 1),
	}
	for _, p := range c.Data.Starts() {
		k.starts = append(k.starts, startingSymbol{p, pscch.NewEncoder(p), pssch.NewEncoder(p)})
	}
	return k
}

// blockCarrier is a carrier that a block fills.
func blockCarrier(e *ue.Event, centre nr.Hz) *carrier {
	n := e.SSB.Numerology
	c := nr.Carrier{Numerology: n, Centre: e.SSB.Frequency, PRBs: nr.SSBPRBs, BWPSize: nr.SSBPRBs, LengthSymbols: n.Symbols()}
	k := &carrier{Carrier: c, offset: c.Centre - centre, block: ssb.NewEncoder(n), ideal: ofdm.NewGrids(c, 1)}
	if e.SSB.PhaseTerm == ssb.PhaseOmitted || e.SSB.PhaseTerm == ssb.PhaseUnknown && ssb.TermOf(e.SSB.Dialect) == ssb.PhaseOmitted {
		k.termShift = centre
	}
	return k
}

// slotLength is the mean, in seconds.
func (k *carrier) slotLength() float64 { return 0.01 / float64(k.SlotsPerFrame()) }

// number returns the slot of an event, in the cycle that is nearest to the anchor's timing.
func (k *carrier) number(e *ue.Event, samplesPerSlot float64) nr.Slot {
	slot, cycle := k.Join(e.DFN, e.Slot), float64(k.SlotsPerCycle())
	if !k.anchor.valid {
		return slot
	}
	expected := float64(k.anchor.slot) + (float64(e.Sample)-k.anchor.start)/samplesPerSlot
	return slot + nr.Slot(cycle*math.Round((expected-float64(slot))/cycle))
}

// reference is what a burst should hold. Its elements are in the carrier's ideal grid.
type reference struct {
	prbs       nr.PRBSet
	begin, end int // symbols, with any AGC symbol
	first      int // the first of them that is rebuilt
	known      int // and the one after the last
	order      int // of the modulation, if the data could be rebuilt

	control    nr.PRBSet // the PSCCH's PRBs
	controlEnd int
}

func (k *carrier) rebuild(e *ue.Event, number nr.Slot) reference {
	for _, row := range k.ideal[0] {
		clear(row)
	}
	switch e.Type {
	case ue.EventSSB:
		return k.rebuildSSB(e)
	case ue.EventPSFCH:
		l := k.PSFCHSymbol()
		for prb := range e.PSFCH.PRBs.All() {
			k.sequences.Add(k.ideal[0][l], number, prb, e.PSFCH.M0, e.PSFCH.MCS, 1)
		}
		return reference{prbs: e.PSFCH.PRBs, begin: l - 1, first: l, known: l + 1, end: l + 1}
	default:
		return k.rebuildPSSCH(e, number)
	}
}

func (k *carrier) rebuildSSB(e *ue.Event) reference {
	var block ssb.Grid
	k.block.Encode(&block, e.SSB.ID, e.SSB.MIB.In(e.SSB.Dialect))
	starts, shift, end := []nr.PRB{0}, 0, ssb.Symbols(k.Numerology)
	if k.config != nil {
		starts, shift = append([]nr.PRB{k.config.Sync.StartPRB}, k.config.Sync.Repeats...), k.config.SSBShift
	}
	prbs := slss.PRBs(starts)
	if shift > 0 {
		prbs.Add(starts[0] + nr.SSBPRBs)
	}
	for _, start := range starts {
		for l := range end {
			copy(k.ideal[0][l][int(start)*nr.SubcarriersPerPRB+shift:], block[l][:])
		}
	}
	return reference{prbs: prbs, known: end, end: end, order: 2}
}

// transmission is the PSCCH and PSSCH of an event.
func (k *carrier) transmission(e *ue.Event, number nr.Slot) (*startingSymbol, *sci.Transmission) {
	s := &k.starts[0]
	if e.PSCCH.Second {
		s = &k.starts[1]
	}
	return s, &sci.Transmission{
		Slot: number, HasPSFCH: k.rules.Feedback.HasPSFCH(number), Subchannel: e.PSCCH.Subchannel, RBSet: e.PSCCH.RBSet, Second: e.PSCCH.Second,
		OCC: e.PSCCH.OCC, SCI1: e.PSCCH.Format1A, SCI2: e.PSSCH.Format2, Data: e.PSSCH.Data,
	}
}

// rebuildPSSCH falls back on the PSCCH alone where the data is unknown, or comes from two ports.
func (k *carrier) rebuildPSSCH(e *ue.Event, number nr.Slot) reference {
	s, t := k.transmission(e, number)
	p := s.pool
	r := reference{begin: p.StartSymbol, first: p.StartSymbol + 1, end: p.StartSymbol + p.Duration(t.HasPSFCH), controlEnd: p.StartSymbol + 1 + p.PSCCHSymbols}
	if p.CheckPlace(p.Place(t)) != nil {
		return r
	}
	r.prbs, r.control = p.Allocation(p.Place(t)), p.PSCCH(p.Place(t))
	if e.PSSCH.CRCOK && pssch.Ports(p, t) == 1 && s.pssch.Encode(k.ideal, t, 1) == nil {
		r.known, r.order = r.end, e.PSSCH.Size.Order
		return r
	}
	control := s.pscch.Encode(t)
	first, _ := control.PRBs.Span()
	for i, row := range control.Rows {
		copy(k.ideal[0][r.first+i][first*nr.SubcarriersPerPRB:], row)
	}
	r.known = r.controlEnd
	return r
}
