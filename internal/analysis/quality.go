package analysis

import (
	"fmt"
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/calfile"
	"github.com/slphy/slphy/internal/txmeas"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/ssb"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/ue"
)

var (
	modulations    = map[int]string{2: "QPSK", 4: "16QAM", 6: "64QAM", 8: "256QAM"}
	modulationKeys = map[int]string{2: "qpsk", 4: "16qam", 6: "64qam", 8: "256qam"}
)

func percent(powerRatio float64) float64 { return 100 * math.Sqrt(powerRatio) }

func whole(x float64) int { return int(math.Round(x)) }

// decibels stops where float32 samples do.
func decibels(powerRatio float64) float64 { return float64(max(dsp.ToDB(powerRatio), -100)) }

// checkEVM returns the burst's equalised elements, where they could be rebuilt.
func (a *Analyser) checkEVM(b *burst) (equalised *txmeas.Equalised) {
	// Data that was not rebuilt has only the receiver's figure, against the nearest points.
	ratio, c := b.event.PSSCH.EVM, a.checks.evm[b.event.PSSCH.Size.Order]
	if b.order > 0 {
		if b.config != nil || !b.separateDC {
			b.view.RemoveLeakage()
		}
		equalised = new(b.view.Equalise())
		ratio = equalised.Ratio()
	}
	if b.event.Type == ue.EventSSB {
		c = a.checks.evmSSB
	}
	if c == nil || math.IsNaN(ratio) {
		return nil
	}
	switch b.EVM = number(100 * ratio); {
	case !b.judged:
	case b.collides:
		c.hide(collided)
	case a.Simulated && b.event.Type == ue.EventPSSCH && !b.event.PSSCH.CRCOK:
		c.hide("the scenario's channel spoilt the block")
	default:
		c.average(b, a.judgeEVM, figure{ratio * ratio, b.noise / b.Signal, float64(b.prbs.Len() * (b.end - b.first))})
	}
	return equalised
}

// judgeEVM fails an EVM that noise may have caused, since the sender is not shown to be within the limit.
func (a *Analyser) judgeEVM(c *check, b *Burst, means []figure, bursts int) {
	value, floor := percent(means[0].value), percent(means[0].floor)
	switch noisy := !c.passes(value) && floor > value/2; {
	case noisy && a.Simulated:
		c.hide(fmt.Sprintf("the scenario's noise hides the limit: it gives %.1f %% of the %.1f %% measured", floor, value))
	case noisy:
		c.add(b, value, "%s; the recording's noise alone gives %.1f %%", over(bursts), floor)
	default:
		c.add(b, value, "%s", over(bursts))
	}
}

func (a *Analyser) checkFrequency(b *burst) {
	s, isBlock := &b.source, b.event.Type == ue.EventSSB
	if b.event.Type == ue.EventPSFCH && b.hasAGC {
		// The receiver has compared its two symbols.
		b.FrequencyError = nr.Hz(math.Sqrt(b.Residual/b.power) / (2 * math.Pi) / (b.Useful() + b.CP()).Seconds())
	}
	isSource := isBlock && s.followed && s.id == b.event.SSB.ID
	if isSource {
		s.heard, s.cfo, s.cfoError = true, b.Lock.Frequency, b.FrequencyError
	}
	c, against, hz, sigma := a.checks.frequency, "the recording's clock", b.Lock.Frequency, float64(b.FrequencyError)
	if s.heard && !isSource {
		c, against, hz, sigma = a.checks.frequencySync, "the sync source", hz-s.cfo, math.Hypot(sigma, float64(s.cfoError))
	}
	switch ppm := 1e6 / float64(b.Centre); {
	case !b.judged || b.collides || b.event.Type == ue.EventPSFCH && !b.hasAGC:
	case b.config == nil && b.event.SSB.PhaseTerm == ssb.PhaseUnknown:
		c.hide("the block's nominal frequency is unknown: give --config")
	case a.Simulated && c == a.checks.frequency:
		c.hide(fmt.Sprintf("the scenario sets the oscillator; it is %+d Hz off", whole(float64(hz))))
	default:
		if c == a.checks.frequency && !c.passes(math.Abs(float64(hz))*ppm) {
			against += ", whose own error counts too"
		}
		c.addUncertain(b.Burst, math.Abs(float64(hz))*ppm, sigma*ppm, ", %+d Hz from %s", whole(float64(hz)), against)
	}
}

func (a *Analyser) checkTiming(b *burst) {
	s, c := &b.source, a.checks.timing
	if b.event.Type == ue.EventSSB || b.collides && b.event.Type != ue.EventPSFCH {
		return
	}
	c.Limit = math.Round(txmeas.MaxTimingError(b.Numerology).Seconds() * 1e9)
	late, sigma, against := b.Lock.Late, b.LateError, "the sync source"
	if !s.followed && !s.timed {
		s.timed, s.late, s.lateError = true, late, sigma
		return
	} else if !s.followed {
		late, sigma, against = late-s.late, math.Hypot(sigma, s.lateError), "the first burst"
	}
	if b.judged {
		c.addUncertain(b.Burst, 1e9*math.Abs(late), 1e9*sigma, ", %+d ns from %s", whole(1e9*late), against)
	}
}

// checkEmissions measures what lies beside the signal. It takes a burst that has the air to itself.
func (a *Analyser) checkEmissions(b *burst) {
	if b.config == nil || !b.judged || !b.alone {
		return
	}
	if b.order > 0 {
		a.checkInBand(b)
	}
	// These take far longer than all else, and change slowly.
	const first, thenEvery = 40, 16
	n := a.checks.seen[b.Sender]
	if a.checks.seen[b.Sender]++; n >= first && n%thenEvery != 0 {
		return
	}
	if a.checkACLR(b); b.order == 0 {
		return
	}
	leakage, image, floor := b.view.Mixer(calfile.MaxError.Of(b.Centre))
	a.checks.image.average(b, judgeTone(""), figure{image, floor, 1})
	advice := ""
	if !b.separateDC {
		advice = "; the recorder's own DC counts too, unless it is tuned off the carrier"
	}
	// The limit holds in each slot (6.4.2.2). The mean is for what noise leaves in doubt.
	if c := a.checks.leakage; math.Sqrt(leakage)-math.Sqrt(floor) > dsp.DB(c.Limit).Amplitude() {
		c.add(b.Burst, decibels(leakage), "%s", advice)
	} else {
		c.average(b, judgeTone(advice), figure{leakage, floor, 1})
	}
}

func judgeTone(advice string) judge {
	return func(c *check, b *Burst, means []figure, bursts int) {
		switch value := decibels(means[0].value); {
		case c.passes(value):
			c.add(b, value, "%s", over(bursts))
		case means[0].value < 2*means[0].floor:
			c.hide(noiseHides)
		default:
			c.add(b, value, "%s%s", over(bursts), advice)
		}
	}
}

// checkInBand sets each idle PRB's power against its limit.
func (a *Analyser) checkInBand(b *burst) {
	used, got, figures := b.prbs, []ofdm.Grid{*b.got}, make([]figure, b.BWPSize)
	if b.event.Type == ue.EventSSB {
		used = used.Or(slss.PRBs(b.config.Sync.NonAnchor))
	}
	each, interlaced := b.power/float64(b.prbs.Len()), b.config.Data.Interlaced() && b.event.Type != ue.EventSSB
	for idle := range nr.PRBRange(0, b.BWPSize).Without(used).All() {
		limit := each * txmeas.InBandLimit(b.Carrier, used, idle, b.order, interlaced)
		figures[idle] = figure{ofdm.Power(got, nr.PRBRange(idle, 1), b.first, b.end) / limit, nr.SubcarriersPerPRB * b.noise / limit, float64(nr.SubcarriersPerPRB * (b.end - b.first))}
	}
	a.checks.inBand.average(b, judgeInBand, figures...)
}

func judgeInBand(c *check, b *Burst, means []figure, bursts int) {
	at, hidden := -1, false
	for prb, f := range means {
		switch {
		case f.weight == 0:
		case f.value > 1 && f.value < 1+f.floor*mostNoise(f.weight):
			hidden = true
		case at < 0 || f.value > means[at].value:
			at = prb
		}
	}
	if hidden && (at < 0 || means[at].value <= 1) {
		c.hide(noiseHides)
	} else if at >= 0 {
		c.add(b, -decibels(means[at].value), "%s; the least margin is on PRB %d", over(bursts), at)
	}
}

func (a *Analyser) checkACLR(b *burst) {
	c, offset := a.checks.aclr, b.offset+b.Lock.Frequency
	channel, err := txmeas.ChannelOf(b.Carrier, b.config.Band)
	switch reach := channel.ACLRReach(); {
	case err != nil:
		c.hide(err.Error())
		return
	case len(a.carriers) > 1:
		c.hide("the limits for aggregated carriers are not covered")
		return
	case txmeas.Reach(a.Info.Rate, offset) < reach:
		c.hide("the neighbouring channels lie outside the samples: it needs " + txmeas.RateFor(reach, b.offset))
		return
	}
	place := func(l int) int {
		return int(int64(b.event.Sample)-b.clip.from) + int(a.meter.Samples(b.Start(b.number, l)-b.Start(b.number, 0)))
	}
	margin := int(a.samples(txmeas.MaxFall))
	from, to := place(b.begin)-margin, place(b.end)+margin
	if from < b.clip.first || to > b.clip.end {
		return
	}
	c.Limit = float64(channel.MinACLR(b.config.Power.Class))
	spectrum := a.meter.Spectrum([][]complex64{b.clip.x[from:to]}, margin, offset)
	value, own := spectrum.ACLR(channel), spectrum.Power(0, channel.Measured)
	// The margins hold noise, but no signal.
	noise := b.noise * float64(channel.Measured/b.SCS()) * float64(to-from) / float64(to-from-2*margin) * mostNoise(float64(channel.Measured/b.SCS()))
	if !c.passes(float64(value)) && own*(-value).Power() < own*dsp.DB(-c.Limit).Power()+noise {
		c.hide(noiseHides)
		return
	}
	c.add(b.Burst, float64(value), "")
}
