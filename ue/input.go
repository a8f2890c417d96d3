package ue

import (
	"math"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/history"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/radio"
)

// input reads a radio, and brings its samples to the working rate with the carrier at the centre.
type input struct {
	radio.Info
	radio      radio.Radio
	step       float64 // radio samples in a working sample
	raw, view  [][]complex64
	out        [][]complex64
	converters []*dsp.Converter
	direct     []*history.Ring // where samples that need no converting are going, or nil
	next       radio.Tick
	levels     levels
}

// levels is what the samples themselves say about why nothing is found.
type levels struct {
	samples, invalid int64
	energy           float64
	probed, clipped  int64
}

// workingSampling keeps the radio's rate if whole symbols of the carrier fit it.
func workingSampling(c nr.Carrier, rate nr.Hz) ofdm.Sampling {
	if s, ok := ofdm.SamplingAt(c.Numerology, rate); ok && rate >= c.Width() && s.Size >= 256 {
		return s
	}
	return ofdm.Sampling{Numerology: c.Numerology, Size: c.FFTSize()}
}

// newInput converts to a rate, and moves what lies offset above the radio's centre to zero. It
// reads at most chunk samples at once.
func newInput(r radio.Radio, rate, offset nr.Hz, chunk int) *input {
	in := &input{Info: r.Info(), radio: r, step: 1}
	in.Chunk = chunk
	var filter *dsp.Interpolator
	if step := float64(in.Rate / rate); math.Abs(step-1) > 1e-10 {
		in.step, filter = step, dsp.NewRateInterpolator(step)
	}
	in.view, in.out = make([][]complex64, in.Antennas), make([][]complex64, in.Antennas)
	for range in.Antennas {
		in.raw = append(in.raw, dsp.Make(in.Chunk))
		in.converters = append(in.converters, dsp.NewConverter(-float64(offset/in.Rate), in.step, filter, in.Chunk))
	}
	return in
}

// chunk is the most working samples that come at once.
func (in *input) chunk() int { return in.converters[0].MaxOutput() }

// tick converts a position in the working stream.
func (in *input) tick(sample float64) radio.Tick { return radio.Tick(math.Round(sample * in.step)) }

// read takes up to most samples from the radio. jump is how far its clock skipped before them.
func (in *input) read(most int64) (jump radio.Tick, err error) {
	for i, x := range in.raw {
		if in.view[i] = x[:min(int64(len(x)), most)]; in.direct != nil {
			in.view[i] = in.direct[i].Room(len(in.view[i]))
		}
	}
	n, at, err := in.radio.Read(in.view)
	if err != nil {
		return 0, err
	}
	if in.levels.samples > 0 {
		jump = at - in.next
	}
	in.next = at + radio.Tick(n)
	in.levels.samples += int64(n)
	for i := range in.view {
		if in.view[i] = in.view[i][:n]; in.direct != nil && int64(at) != in.direct[i].End() {
			in.view[i] = append(in.raw[i][:0], in.view[i]...) // the history is about to start anew
		}
		in.levels.inspect(in.view[i])
	}
	return jump, nil
}

// first is the time of the samples just read.
func (in *input) first() radio.Tick { return in.next - radio.Tick(len(in.view[0])) }

// convert returns the working samples that the last read completes, and the index of the first.
func (in *input) convert() (out [][]complex64, at int64) {
	for i, c := range in.converters {
		in.out[i], at = c.Push(in.view[i], int64(in.first()))
	}
	return in.out, at
}

// flush returns the working samples still held back.
func (in *input) flush() (out [][]complex64, at int64) {
	for i, c := range in.converters {
		in.out[i], at = c.Flush()
	}
	return in.out, at
}

// inspect measures x, and zeroes samples that would poison every sum that they enter.
func (l *levels) inspect(x []complex64) {
	const largest, probe = 1e10, 32
	energy := dsp.Energy(x)
	if !(energy < largest*largest) {
		for i, v := range x {
			if !(dsp.Abs2(v) < largest*largest) {
				x[i] = 0
				l.invalid++
			}
		}
		energy = dsp.Energy(x)
	}
	l.energy += energy
	for _, v := range x[:min(len(x), probe)] {
		l.probed++
		if peak := max(math.Abs(float64(real(v))), math.Abs(float64(imag(v)))); peak > 0.99 && peak <= 1 {
			l.clipped++
		}
	}
}
