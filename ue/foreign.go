package ue

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/internal/seq"
	"github.com/slphy/slphy/phy/dialect"
	"github.com/slphy/slphy/phy/ldpc"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/pscch"
	"github.com/slphy/slphy/phy/pssch"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/phy/ssb"
	"github.com/slphy/slphy/sched/tdd"
)

// evidence is what shows that a signal is in another dialect than the UE's.
type evidence struct {
	seen      dialect.Dialect
	suspected dialect.Dialect // where the signal makes sense as it is too
	term      ssb.PhaseTerm   // of the blocks that showed either
}

// hint returns the dialect to use, and the line that says so.
func (e evidence) hint(own dialect.Dialect) (name, line string) {
	best, other := dialect.OAISL10, ""
	switch all := e.seen | e.suspected; {
	case all == dialect.Standard:
		return "", ""
	case all != dialect.OAIDevelop:
	case e.term == ssb.PhaseApplied:
		best = dialect.OAIDevelop
	default:
		other = fmt.Sprintf(", or %v for that branch", dialect.OAIDevelop)
	}
	if e.seen == dialect.Standard {
		return best.String(), fmt.Sprintf("the MIB may be misread, since the signal looks like OpenAirInterface's (%s): if it is, use --dialect %v%s", departure.Set(e.suspected), best, other)
	}
	return best.String(), fmt.Sprintf("the signal fails as %v but passes in OpenAirInterface's dialect (%s): use --dialect %v%s", own, departure.Set(e.seen), best, other)
}

// examine weighs a block's MIB against that in the other bit order. The CRC passes in both.
func (u *UE) examine(b ssb.Block) {
	if departure.Set(u.options.Dialect).Has(departure.ReversedMIB) {
		return
	}
	other, departures := b, dialect.Dialect(departure.ReversedMIB)
	if other.MIB = b.MIB.In(departure.ReversedMIB); b.PhaseTerm == ssb.PhaseOmitted {
		departures |= departure.NoPhaseTerm
	}
	switch own, theirs := u.oddities(b), u.oddities(other); {
	case theirs < own:
		u.foreign.seen |= departures
	case theirs == own && (b.PhaseTerm == ssb.PhaseOmitted || other.MIB.TDD() == nr.NoTDD && b.MIB.TDD() != nr.NoTDD):
		u.foreign.suspected |= departures
	default:
		return
	}
	u.foreign.term = cmp.Or(b.PhaseTerm, u.foreign.term)
}

// oddities counts what speaks against a reading of a block's MIB.
func (u *UE) oddities(b ssb.Block) (n int) {
	_, isPattern := tdd.Read(b.MIB.TDD(), b.Numerology)
	l := u.link
	for _, odd := range [...]bool{
		!isPattern, b.MIB.Reserved() != 0, b.MIB.SlotIndex() >= b.SlotsPerFrame(),
		l != nil && u.options.Start != nil && !l.clock.numbers(b),
		l != nil && u.options.Start == nil && !l.config.Sync.Has(b.Numerology, b.Join(b.MIB.DFN(), b.MIB.SlotIndex())),
	} {
		if odd {
			n++
		}
	}
	return n
}

// probeSlots bounds the work that a probe can cause.
const probeSlots = 64

// probe reads slots as oai-sl-1.0, for a listener that has found no PSCCH in its own dialect. It
// looks only at those whose AGC symbol is missing, which no other signal pays for.
type probe struct {
	*link
	stage
	t       sci.Transmission
	left    int
	control *pscch.Encoder
}

func newProbe(l *link) *probe {
	if l.options.Role != configs.RoleListen || l.config.Carrier.Dialect == dialect.OAISL10 || l.config.IsShared() {
		return nil
	}
	p, antennas := l.config.Data, len(l.samples)
	p.Dialect = dialect.OAISL10
	return &probe{link: l, stage: stage{&p, pscch.NewReceiver(&p, antennas), pssch.NewReceiver(&p, antennas)}, control: pscch.NewEncoder(&p), left: probeSlots}
}

// try does nothing on a nil probe.
func (p *probe) try(slot nr.Slot) {
	if p == nil || p.left == 0 || p.summary.PSCCH > 0 || !p.lacksAGC(slot) {
		return
	}
	p.left--
	grids := p.data.own
	p.demodulateFor(p.pool.PhaseFrequency(), grids, slot, p.pool.StartSymbol, p.pool.StartSymbol+p.pool.Duration(false), correction{})
	for cell := range p.pool.Subchannels {
		found := p.pscch.Search(grids, slot, cell)
		for i := range found {
			p.t = sci.Transmission{Slot: slot, HasPSFCH: p.plan(slot).HasPSFCH, Subchannel: cell, OCC: found[i].OCC, SCI1: found[i].SCI1}
			p.foreign.seen |= p.follow(&found[i])
		}
	}
}

// lacksAGC reports whether the second symbol is louder than the first by more than noise explains.
func (p *probe) lacksAGC(slot nr.Slot) bool {
	const deviations = 6
	l, size := p.pool.StartSymbol, p.clock.Size
	agc, first := p.samples[0].Span(p.sample(slot, l)+p.cp()/2, size), p.samples[0].Span(p.sample(slot, l+1)+p.cp()/2, size)
	return agc != nil && first != nil && dsp.Energy(first) > dsp.Energy(agc)*(1+deviations*math.Sqrt(2/float64(size)))
}

// follow reads as much of a transmission as it can. It returns the departures without which a CRC
// that has passed would have failed.
func (p *probe) follow(found *pscch.Detection) (seen dialect.Dialect) {
	t, theirs, grids := &p.t, p.pool, p.data.own
	note := func(d dialect.Dialect, shows bool) {
		if shows {
			seen |= d
		}
	}
	without := func(d dialect.Dialect) (other sci.Pool) {
		other = *theirs
		other.Dialect &^= d
		return other
	}
	seen = departure.EmptyAGC | departure.ControlSeed
	note(departure.ControlPilots, theirs.ScrambleID != 0)
	note(departure.ReservedBits, t.SCI1.Reserved != 0)
	if _, err := p.pssch.Measure(grids, t, found); err != nil {
		return seen
	}
	if _, err := p.pssch.ReadSCI2(grids, t); err != nil {
		return seen
	}
	pattern := theirs.DMRSPatterns[t.SCI1.DMRSPattern]
	pilots, longer, ours := theirs.DMRSSymbols(pattern, t.HasPSFCH), without(departure.PilotDuration), without(departure.SCI2Size)
	size, _ := theirs.SizeOf(t) // Measure has found that it has one
	ourSize, _ := ours.SizeOf(t)
	note(departure.PlainSCI2, true)
	note(departure.SCI2Size, ourSize.SCI2 != size.SCI2)
	note(departure.SCI2Start, bits.TrailingZeros16(pilots) != theirs.StartSymbol+1)
	note(departure.PilotDuration, longer.DMRSSymbols(pattern, t.HasPSFCH) != pilots)
	if !p.decodes() {
		return seen
	}
	p.left, ours = 0, without(departure.BlockSize|departure.SCI2Size)
	ourSize, _ = ours.SizeOf(t)
	note(departure.DataSeed, true)
	note(departure.BlockSize, ourSize.Bits != size.Bits)
	note(departure.ShortSlots, theirs.PSFCHPeriod > 0 && !t.HasPSFCH)
	for rest := pilots; rest != 0; rest &= rest - 1 {
		sum := seq.DMRSInit(theirs.InFrame(t.Slot, bits.TrailingZeros16(rest)), p.control.Encode(t).NID)
		note(departure.PilotSeed, departure.Set(theirs.Dialect).PSSCHPilotInit(sum) != sum)
	}
	return seen
}

// decodes reports whether the transport block passes its CRC alone.
func (p *probe) decodes() bool {
	soft, err := p.pssch.ReadData(&p.t)
	if err != nil {
		return false
	}
	c := p.data.combiner
	alone := c.scratch[:soft.Code.SoftBits()]
	clear(alone)
	ldpc.Combine(alone, soft.Planes, soft.Stride, soft.Code, soft.Rate)
	_, ok := c.decoder.Decode(alone, soft.Code)
	return ok
}
