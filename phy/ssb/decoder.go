package ssb

import (
	"math"
	"sync"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/history"
	"github.com/slphy/slphy/internal/polar"
	"github.com/slphy/slphy/phy/dialect"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
)

const (
	// sssThreshold lets about 3 % of false S-PSS candidates through to the polar decoder.
	sssThreshold = 9
	// From these scores on, noise alone is no explanation.
	clearPSS, clearSSS = 35, 25
)

var sssTable = sync.OnceValue(func() *[nr.SLSSIDs][width]complex64 {
	var t [nr.SLSSIDs][width]complex64
	for id := range t {
		writeSSS(&t[id], nr.SLSSID(id))
	}
	return &t
})

// match is how well an identity explains the S-SSS symbols.
type match struct {
	id    nr.SLSSID
	score float64
}

// decoder takes a candidate through S-SSS and PSBCH, and measures the block.
type decoder struct {
	ofdm.Sampling
	dialect  dialect.Dialect
	samples  []*history.Ring
	offsets  []nr.Hz // of each one's repetition
	demod    *ofdm.Demodulator
	encoder  *Encoder
	polar    *polar.Decoder
	channels channels
	sss      *[nr.SLSSIDs][width]complex64

	at           candidate // refined as the work goes on
	turn         float64   // between symbols
	rival        match     // the second best S-SSS
	sent         Grid
	row, model   [width]complex64
	ramp, ramped []complex64
	soft         []float32
}

func newDecoder(s ofdm.Sampling, samples []*history.Ring, offsets []nr.Hz) *decoder {
	e := NewEncoder(s.Numerology)
	d := &decoder{
		Sampling: s, samples: samples, offsets: offsets, demod: ofdm.NewDemodulator(s.Size, -nr.SSBCentre, width),
		sss: sssTable(), encoder: e, polar: polar.NewDecoder(e.code),
		ramp: dsp.Make(s.Size), ramped: dsp.Make(s.Size), soft: make([]float32, len(e.coded)),
	}
	for range samples {
		d.channels = append(d.channels, newChannel(s.Numerology))
	}
	for i := range d.ramp {
		d.ramp[i] = dsp.Real((float64(i)+0.5)/float64(s.Size) - 0.5)
	}
	return d
}

// decode reports whether the candidate is a block, and counts the stages that it clearly reached.
func (d *decoder) decode(c candidate, stages *Stages) (b Block, ok bool) {
	d.at = c
	best := d.identify()
	if best.score > sssThreshold {
		b, ok = d.decodeAs(best.id, 1)
	}
	isClear := c.score > float32(clearPSS+4*(len(d.channels)-1))
	if ok || isClear {
		stages.PSS++
	}
	if ok || isClear && best.score > clearSSS {
		stages.SSS++
	}
	return b, ok
}

// decodeRival follows decode, which has found a first block or not. UEs with the same timing send in the
// same slots, and half of all identities share an S-PSS, so a second S-SSS may lie under the same peak.
func (d *decoder) decodeRival(c candidate, first bool) (Block, bool) {
	// Noise seldom reaches the higher score, nor a block that is alone the lower.
	const besideNothing, besideBlock = clearSSS / 2, 3
	if d.rival.score < besideNothing && (!first || d.rival.score < besideBlock) {
		return Block{}, false
	}
	return d.decodeExpected(c, d.rival.id)
}

// identify returns the identity that best explains the S-SSS symbols.
func (d *decoder) identify() (best match) {
	if d.rival = (match{}); !d.demodulate(pssSymbol, pssSymbol+syncSymbols) {
		return best
	}
	writePSS(&d.sent[pssSymbol], d.at.id2)
	d.sent[pssSymbol+1] = d.sent[pssSymbol]
	turn := d.channels.fitPSS(&d.sent)
	clear(d.row[:])
	for _, c := range d.channels {
		d.model = c.received[sssSymbol]
		dsp.AddScaled(d.model[:], c.received[sssSymbol+1][:], dsp.Phasor(-turn))
		dsp.AddMulConj(d.row[:], d.model[:], c.response[:])
	}
	// The products below are of the fourth power of the level, which float32 may not hold.
	dsp.Scale(d.row[:], d.row[:], dsp.Real(1/d.channels.strongest().signal))
	energy := dsp.Energy(d.row[:])
	for i := d.at.id2 * idsPerPSS; i < (d.at.id2+1)*idsPerPSS; i++ {
		if m := (match{nr.SLSSID(i), dsp.Abs2(dsp.Correlate(d.row[:], d.sss[i][:])) / energy}); m.score > best.score {
			best, d.rival = m, best
		} else if m.score > d.rival.score {
			d.rival = m
		}
	}
	return best
}

// decodeExpected skips the S-PSS and S-SSS stages, which give out before the PSBCH does.
func (d *decoder) decodeExpected(c candidate, id nr.SLSSID) (Block, bool) {
	d.at = c
	for _, c := range d.channels {
		dsp.Ramp(c.response[:], 0, 0)
	}
	return d.decodeAs(id, 0)
}

func (d *decoder) decodeAs(id nr.SLSSID, rounds int) (Block, bool) {
	d.encoder.references(&d.sent, id)
	if !d.refine(rounds) {
		return Block{}, false
	}
	mib, ok := d.readPSBCH(id)
	// With the payload known, every element is a pilot.
	if !ok || !d.refine(2) {
		return Block{}, false
	}
	return d.measure(id, mib.In(d.dialect)), true
}

// refine fits the channel to what is known, after moving time and frequency in some rounds.
func (d *decoder) refine(rounds int) bool {
	for ; ; rounds-- {
		if !d.demodulate(0, d.encoder.symbols) {
			return false
		}
		d.turn = d.channels.fit(&d.sent)
		if rounds == 0 {
			return true
		}
		offset, delay := d.frequencyError(), d.channels.strongest().delay
		if !(math.Abs(offset) < 1 && math.Abs(delay) < 1) {
			return false
		}
		d.at.subcarriers += offset
		d.at.time += delay * float64(d.Size)
		// The next fit starts from this response, which must move with the window.
		dsp.Ramp(d.row[:], -delay*nr.SSBCentre, delay)
		for _, c := range d.channels {
			dsp.Mul(c.response[:], c.response[:], d.row[:])
		}
	}
}

// window returns the samples to transform for symbol l, from the middle of its prefix.
func (d *decoder) window(antenna, l int) (x []complex64, at int64, early float64) {
	first := math.Floor(d.at.time - float64(d.Samples(d.CP()))/2)
	at = int64(first) + int64(d.Samples(d.UsefulStart(0, l)-d.UsefulStart(0, pssSymbol)))
	return d.samples[antenna].Span(at, d.Size), at, d.at.time - first
}

// read transforms symbol l of a branch. A subcarrier's phase starts anew in each symbol, while the
// mixer that brought a repetition to the centre runs on, so that is made up for.
func (d *decoder) read(row, x []complex64, at int64, early float64, branch, l int) {
	d.demod.Demodulate(row, x, at, early)
	if offset := d.offsets[branch]; offset != 0 {
		dsp.Scale(row, row, dsp.Phasor(float64(offset)*d.UsefulStart(0, l).Seconds()))
	}
}

func (d *decoder) demodulate(first, end int) bool {
	d.demod.Tune(d.at.subcarriers / float64(d.Size))
	for l := first; l < end; l++ {
		for a, c := range d.channels {
			x, at, early := d.window(a, l)
			if x == nil {
				return false
			}
			d.read(c.received[l][:], x, at, early, a, l)
		}
	}
	return true
}

// frequencyError returns, in subcarriers, the slope of the phase within the symbols. Unlike the
// turn between symbols, it does not depend on the sender's phase term.
func (d *decoder) frequencyError() float64 {
	var level, slope complex64
	for l := range d.encoder.symbols {
		for a, c := range d.channels {
			dsp.Mul(d.model[:], d.sent[l][:], c.response[:])
			dsp.Scale(d.model[:], d.model[:], c.gain[l])
			x, at, early := d.window(a, l)
			dsp.Mul(d.ramped, x, d.ramp)
			d.read(d.row[:], d.ramped, at, early, a, l)
			level += dsp.Correlate(c.received[l][:], d.model[:])
			slope += dsp.Correlate(d.row[:], d.model[:])
		}
	}
	return float64(imag(slope/level)) * 12 / (2 * math.Pi) // the ramp's variance is 1/12
}

// readPSBCH decodes the payload and, if it holds, fills in the rest of sent.
func (d *decoder) readPSBCH(id nr.SLSSID) (mib nr.MIB, ok bool) {
	e := d.encoder
	e.eachData(id, func(i, l, k int, scrambling uint32) {
		var z complex64
		for _, c := range d.channels {
			z += c.received[l][k] * dsp.Conj(c.gain[l]*c.response[k]) * dsp.Real(1/c.noise)
		}
		d.soft[i] = real(z) * (1 - 2*float32(scrambling&1))
		d.soft[i+1] = imag(z) * (1 - float32(scrambling&2))
	})
	if !d.polar.Decode(e.payload[:], d.soft) {
		return 0, false
	}
	for _, bit := range e.payload {
		mib = mib<<1 | nr.MIB(bit)
	}
	e.Encode(&d.sent, id, mib)
	return mib, true
}

// measure describes the block in the decoder's own stream, before its frequency is resolved.
func (d *decoder) measure(id nr.SLSSID, mib nr.MIB) Block {
	c, slot := d.channels.strongest(), nr.Slot(mib.SlotIndex())
	var signal, noise float64
	for _, c := range d.channels {
		signal, noise = signal+c.signal, noise+c.noise
	}
	b := Block{
		Numerology: d.Numerology, ID: id, MIB: mib,
		Start: d.at.time - float64(d.Samples(d.UsefulStart(slot, pssSymbol)-d.Start(slot, 0))),
		SNR:   dsp.ToDB(signal / noise), RSRP: dsp.ToDB(c.signal),
		DriftError: dsp.PPM(math.Inf(1)),
	}
	if c.steady {
		slope, deviation := c.drift()
		perSymbol := 1e6 * float64(d.Useful()) / float64(d.Useful()+d.CP())
		b.Drift, b.DriftError = dsp.PPM(-slope*perSymbol), dsp.PPM(deviation*perSymbol)
	}
	return b
}
