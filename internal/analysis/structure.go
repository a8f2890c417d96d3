package analysis

import (
	"math"
	"slices"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/txmeas"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/pssch"
	"github.com/slphy/slphy/phy/ssb"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/ue"
)

// checkAGC sees how much of the first symbol is in the one before it.
func (a *Analyser) checkAGC(b *burst) {
	if b.hasAGC = b.begin == b.first; b.hasAGC {
		return
	}
	expected := b.view.Channel(b.got)
	dsp.Mul(expected, expected, b.ideal[0][b.first])
	copied, original := dsp.Abs2(dsp.Correlate(b.got[b.begin], expected)), dsp.Abs2(dsp.Correlate(b.got[b.first], expected))
	if !(original > 0) {
		return
	}
	// The gains were fitted to the first symbol's noise too, which makes it seem stronger by a share.
	fitted := float64(b.known - b.first)
	if b.event.Type == ue.EventPSFCH {
		fitted = nr.SubcarriersPerPRB
	}
	c, share := a.checks.agc, percent(copied/original)*(1+b.Residual/b.Signal/fitted)
	b.hasAGC = c.passes(share)
	switch sigma := percent(b.Residual / dsp.Energy(expected)); {
	case !b.judged:
	case b.collides && b.event.Type != ue.EventPSFCH:
		c.hide(collided)
	case 3*sigma < minAGC && b.hasAGC, share+5*sigma < minAGC:
		c.add(b.Burst, share, ", symbol %d as a copy of %d", b.begin, b.first)
	default:
		c.hide(noiseHides)
	}
}

// extends reports whether bursts may have a CP extension.
func (k *carrier) extends() bool {
	return k.config == nil || k.config.IsShared() || k.config.Sync.CPE != 0 || k.config.Feedback.CPE != 0
}

func (a *Analyser) checkGuard(b *burst) {
	if !b.judged || !a.holds(b, b.end, b.end+1, 0) {
		return
	}
	power, values := b.view.Guard(b.end, b.prbs, b.extends())
	c, dbc := a.checks.guard, decibels(power/b.power)
	if noise := b.noise * float64(b.prbs.Len()*nr.SubcarriersPerPRB) * mostNoise(values); !c.passes(dbc) && power < dsp.DB(c.Limit).Power()*b.power+noise {
		c.hide(noiseHides)
		return
	}
	c.add(b.Burst, dbc, ", in symbol %d", b.end)
}

// rows returns those of TS 38.211 Table 5.3.1-3 that a burst may have (TS 38.214 8.1.2.1).
func (b *burst) rows() []nr.CPE {
	switch c := b.config; {
	case b.event.Type == ue.EventSSB:
		return []nr.CPE{c.Sync.CPE}
	case b.event.Type == ue.EventPSFCH:
		return []nr.CPE{c.Feedback.CPE}
	case !c.IsShared():
		return []nr.CPE{0}
	default:
		// Which applies depends on the sender's channel occupancy, and on what it sent just before.
		priority, following := b.event.PSCCH.Priority-1, [...][]nr.CPE{{1}, {1, 3}, {1, 2}, nil}[b.Mu]
		return slices.Concat([]nr.CPE{c.Shared.Initiate.Default, c.Shared.Within.Default}, c.Shared.Initiate.ByPriority[priority], c.Shared.Within.ByPriority[priority], following)
	}
}

func (a *Analyser) checkExtension(b *burst) {
	const leastSNR dsp.DB = 6 // over all of the samples' band
	if b.config == nil || !b.judged || !b.hasAGC || !b.alone {
		return
	}
	c, rows := a.checks.extension, b.rows()
	length := func(row nr.CPE) nr.Tc { return b.Extension(row, b.number, b.begin) }
	if !a.holds(b, b.begin, b.begin+1, length(slices.MaxFunc(rows, func(x, y nr.CPE) int { return int(length(x) - length(y)) }))) {
		return
	}
	if b.power < leastSNR.Power()*b.noise*float64(a.Info.Rate/b.SCS()) {
		c.hide(noiseHides)
		return
	}
	if len(a.carriers) > 1 && !a.Config.OnChannels {
		c.hide("another carrier shares the samples")
		return
	}
	got := b.view.Extension(b.begin)
	miss := func(row nr.CPE) float64 { return 1e6 * math.Abs(got-length(row).Seconds()) }
	row := rows[0]
	for _, other := range rows {
		if miss(other) < miss(row) {
			row = other
		}
	}
	c.add(b.Burst, miss(row), ", %.1f µs where row %d has %.1f", float64(whole(1e7*got))/10, row, 1e6*length(row).Seconds())
}

// checkCoding judges how a PSSCH was built, by what it took to decode it.
func (a *Analyser) checkCoding(b *burst) {
	// The phase term is the same as a frequency error, but for the leakage between subcarriers that
	// such an error would bring.
	period := (b.Useful() + b.CP()).Seconds()
	turns := math.Remainder(float64(b.Centre)*period, 1) / period / float64(b.SCS())
	if b.Residual/b.Signal < turns*turns {
		a.checks.phaseTerm.require(b.Burst, b.termShift == 0, ", whose symbols lack it")
	}
	a.checks.coding.require(b.Burst, b.standard == b.carrier || b.isAsStandard(), ", which needs the dialect %v", b.Dialect)
}

// checkUndecoded fails a PSSCH that is too clean for anything but its coding to have spoilt it.
func (a *Analyser) checkUndecoded(b *burst) {
	const clean dsp.DB = 20 // the PSCCH's SNR; a second-stage SCI is QPSK too
	c, p := a.checks.coding, &b.event.PSSCH
	switch telling := !a.Simulated && !b.collides && b.event.PSCCH.Layers == 1; {
	case telling && b.event.Type == ue.EventPSCCH && b.Signal > clean.Power()*b.Residual:
		c.require(b.Burst, false, ", which is clean, but whose second-stage SCI does not decode; the configuration or the dialect may be another")
	// The receiver's EVM reads low when it is large, but not at half the limit.
	case telling && b.event.Type == ue.EventPSSCH && p.EVM < txmeas.MaxEVM(p.Size.Order)/2 && b.decodesAlone():
		c.require(b.Burst, false, ", whose CRC fails at an EVM of %.1f %%; the configuration or the dialect may be another", 100*p.EVM)
	default:
		c.hide("a PSSCH did not decode, which need not be its coding's fault")
	}
}

// decodesAlone reports whether a PSSCH has all of its block's bits, and enough parity.
func (b *burst) decodesAlone() bool {
	const mostRate = 0.9
	s, t := b.transmission(b.event, b.number)
	bits := b.event.PSSCH.Size.Bits
	t.Data = make([]byte, bits/8)
	return t.SCI2.RV == 0 && pssch.Ports(s.pool, t) == 1 && s.pssch.Encode(ofdm.NewGrids(b.Carrier, 1), t, 1) == nil && float64(bits) < mostRate*float64(s.pssch.ChannelBits())
}

func (b *burst) isAsStandard() bool {
	k := b.standard
	s, t := k.transmission(b.event, b.number)
	if size, err := s.pool.SizeOf(t); err != nil || size.Bits != 8*len(t.Data) {
		return false
	}
	r := k.rebuild(b.event, b.number)
	return r.known == b.known && slices.EqualFunc(k.ideal[0][r.first:r.known], b.ideal[0][r.first:r.known], slices.Equal)
}

// block is where a sender's last S-SSB was, and what its MIB said.
type block struct {
	start float64 // seconds
	named nr.Slot
}

func (a *Analyser) checkSSB(b *burst) {
	if !b.judged {
		return
	}
	e, c := &b.event.SSB, a.checks
	if e.PhaseTerm != ssb.PhaseUnknown {
		c.phaseTerm.require(b.Burst, e.PhaseTerm == ssb.PhaseApplied, ", whose symbols lack it")
	}
	dfn, index, sent := e.MIB.DFN(), e.MIB.SlotIndex(), e.MIB.In(e.Dialect)
	slot, now := b.number, block{b.Time, b.Join(dfn, index)}
	key := b.Sender + b.Centre.String()
	last, counted := c.lastMIB[key]
	if c.lastMIB[key] = now; a.Start != nil && !counted {
		last, counted = block{0, *a.Start}, true
	}
	// Beyond this, a clock's error could be taken for a slot.
	const longest = 2 // seconds
	switch due := last.named + nr.Slot(math.Round((now.start-last.start)/b.slot.Length)); {
	case sent != e.MIB:
		c.mib.require(b.Burst, false, ", whose MIB is %v on the air for %v, and so names slot %d.%d", sent, e.MIB, sent.DFN(), sent.SlotIndex())
	case index >= b.SlotsPerFrame():
		c.mib.require(b.Burst, false, ", whose slotIndex is %d", index)
	case counted && now.start-last.start < longest:
		c.mib.require(b.Burst, b.InCycle(due) == b.InCycle(now.named), ", whose MIB names slot %d.%d where the count gives %s", dfn, index, b.FormatSlot(due))
	}
	if len(c.lastMIB) > nr.SLSSIDs {
		clear(c.lastMIB)
	}
	if b.config != nil {
		c.ssbSlots.require(b.Burst, b.standard.config.Sync.Has(b.Numerology, slot), ", which is slot %d of the 160 ms period", b.InCycle(slot)%slss.Period(b.Numerology))
		c.ssbPRB.require(b.Burst, b.config.SSBShift == 0, ", which starts %d subcarriers into PRB %d", b.config.SSBShift, b.config.Sync.StartPRB)
	}
}
