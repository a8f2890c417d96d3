package ssb

import (
	"math"
	"sync"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/polar"
)

const (
	// sssThreshold lets about 3 % of false S-PSS candidates through to the polar decoder.
	sssThreshold = 9
	// agreementThreshold is how well, in standard deviations, a codeword must match its soft bits.
	// The best that noise offers reaches 7. This backs the CRC, which noise would pass in days.
	agreementThreshold = 8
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

// decoder takes a candidate through S-SSS and PSBCH, and measures the block.
type decoder struct {
	ofdm.Sampling
	samples *dsp.History
	demod   *ofdm.Demodulator
	encoder *Encoder
	polar   *polar.Decoder
	channel *channel
	sss     *[nr.SLSSIDs][width]complex64

	at             candidate // refined as the work goes on
	received, sent Grid
	row, model     [width]complex64
	ramp, ramped   []complex64
	soft           []float32
}

func newDecoder(s ofdm.Sampling, samples *dsp.History) *decoder {
	e := NewEncoder(s.Numerology)
	d := &decoder{
		Sampling: s, samples: samples, demod: ofdm.NewDemodulator(s.Size, -nr.SSBCentre, width),
		sss: sssTable(), encoder: e, polar: polar.NewDecoder(e.code), channel: newChannel(s.Numerology),
		ramp: dsp.Make(s.Size), ramped: dsp.Make(s.Size), soft: make([]float32, len(e.coded)),
	}
	for i := range d.ramp {
		d.ramp[i] = dsp.Real((float64(i)+0.5)/float64(s.Size) - 0.5)
	}
	return d
}

// decode reports whether the candidate is a block, and counts the stages that it clearly reached.
func (d *decoder) decode(c candidate, stages *Stages) (b Block, ok bool) {
	d.at = c
	id, score := d.identify()
	if score > sssThreshold {
		b, ok = d.decodeAs(id)
	}
	if ok || c.score > clearPSS {
		stages.PSS++
	}
	if ok || c.score > clearPSS && score > clearSSS {
		stages.SSS++
	}
	return b, ok
}

// identify returns the identity that best explains the S-SSS symbols.
func (d *decoder) identify() (id nr.SLSSID, score float64) {
	if !d.demodulate(pssSymbol, pssSymbol+syncSymbols) {
		return 0, 0
	}
	writePSS(&d.sent[pssSymbol], d.at.id2)
	d.sent[pssSymbol+1] = d.sent[pssSymbol]
	d.channel.fitPSS(&d.received, &d.sent)
	d.row = d.received[sssSymbol]
	dsp.AddScaled(d.row[:], d.received[sssSymbol+1][:], dsp.Phasor(-d.channel.turn))
	dsp.MulConj(d.row[:], d.row[:], d.channel.response[:])
	// The products below are of the fourth power of the level, which float32 may not hold.
	dsp.Scale(d.row[:], d.row[:], dsp.Real(1/d.channel.signal))
	for i := d.at.id2 * idsPerPSS; i < (d.at.id2+1)*idsPerPSS; i++ {
		if s := dsp.Abs2(dsp.Correlate(d.row[:], d.sss[i][:])); s > score {
			id, score = nr.SLSSID(i), s
		}
	}
	return id, score / dsp.Energy(d.row[:])
}

func (d *decoder) decodeAs(id nr.SLSSID) (Block, bool) {
	d.encoder.references(&d.sent, id)
	if !d.refine(1) {
		return Block{}, false
	}
	mib, ok := d.readPSBCH(id)
	// With the payload known, every element is a pilot.
	if !ok || !d.refine(2) {
		return Block{}, false
	}
	return d.measure(id, mib), true
}

// refine fits the channel to what is known, after moving time and frequency in some rounds.
func (d *decoder) refine(rounds int) bool {
	for ; ; rounds-- {
		if !d.demodulate(0, d.encoder.symbols) {
			return false
		}
		d.channel.fit(&d.received, &d.sent)
		if rounds == 0 {
			return true
		}
		offset, delay := d.frequencyError(), d.channel.delay
		if !(math.Abs(offset) < 1 && math.Abs(delay) < 1) {
			return false
		}
		d.at.subcarriers += offset
		d.at.time += delay * float64(d.Size)
		// The next fit starts from this response, which must move with the window.
		dsp.Ramp(d.row[:], -delay*nr.SSBCentre, delay)
		dsp.Mul(d.channel.response[:], d.channel.response[:], d.row[:])
	}
}

// window returns the samples to transform for symbol l, from the middle of its prefix.
func (d *decoder) window(l int) (x []complex64, at int64, early float64) {
	first := math.Floor(d.at.time - float64(d.Samples(d.CP()))/2)
	at = int64(first) + int64(d.Samples(d.UsefulStart(0, l)-d.UsefulStart(0, pssSymbol)))
	return d.samples.Span(at, d.Size), at, d.at.time - first
}

func (d *decoder) demodulate(first, end int) bool {
	d.demod.Tune(d.at.subcarriers / float64(d.Size))
	for l := first; l < end; l++ {
		x, at, early := d.window(l)
		if x == nil {
			return false
		}
		d.demod.Demodulate(d.received[l][:], x, at, early)
	}
	return true
}

// frequencyError returns, in subcarriers, the slope of the phase within the symbols. Unlike the
// turn between symbols, it does not depend on the sender's phase term.
func (d *decoder) frequencyError() float64 {
	var level, slope complex64
	for l := range d.encoder.symbols {
		dsp.Mul(d.model[:], d.sent[l][:], d.channel.response[:])
		dsp.Scale(d.model[:], d.model[:], d.channel.gain[l])
		x, at, early := d.window(l)
		dsp.Mul(d.ramped, x, d.ramp)
		d.demod.Demodulate(d.row[:], d.ramped, at, early)
		level += dsp.Correlate(d.received[l][:], d.model[:])
		slope += dsp.Correlate(d.row[:], d.model[:])
	}
	return float64(imag(slope/level)) * 12 / (2 * math.Pi) // the ramp's variance is 1/12
}

// readPSBCH decodes the payload and, if it holds, fills in the rest of sent.
func (d *decoder) readPSBCH(id nr.SLSSID) (mib nr.MIB, ok bool) {
	c, e := d.channel, d.encoder
	scale := dsp.Real(1 / c.signal)
	e.eachData(id, func(i, l, k int, scrambling uint32) {
		z := d.received[l][k] * dsp.Conj(c.gain[l]*c.response[k]) * scale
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
	var match, energy float32
	for i, s := range d.soft {
		match += s * (1 - 2*float32(e.coded[i]))
		energy += s * s
	}
	return mib, float64(match) > agreementThreshold*math.Sqrt(float64(energy))
}

// measure describes the block in the decoder's own stream, before its frequency is resolved.
func (d *decoder) measure(id nr.SLSSID, mib nr.MIB) Block {
	c, slot := d.channel, nr.Slot(mib.SlotIndex())
	b := Block{
		Numerology: d.Numerology, ID: id, MIB: mib,
		Start: d.at.time - float64(d.Samples(d.UsefulStart(slot, pssSymbol)-d.Start(slot, 0))),
		SNR:   dsp.ToDB(c.signal / c.noise), RSRP: dsp.ToDB(c.signal),
		DriftError: dsp.PPM(math.Inf(1)),
	}
	if c.steady {
		slope, deviation := c.drift()
		perSymbol := 1e6 * float64(d.Useful()) / float64(d.Useful()+d.CP())
		b.Drift, b.DriftError = dsp.PPM(-slope*perSymbol), dsp.PPM(deviation*perSymbol)
	}
	return b
}
