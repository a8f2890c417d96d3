package file

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/slphy/slphy/dsp"
)

// Limits of what a guess looks at.
const (
	specimenBytes = 8 << 20
	searchedBytes = 64 << 20
	piece         = 1536 // a whole number of samples in every format
)

// usualRates are NR's own, and those that HackRFs and USRPs are set to, in Msps.
var usualRates = []float64{3.84, 5, 5.76, 7.68, 8, 10, 11.52, 12.5, 15.36, 16, 20, 23.04, 25, 30.72, 40, 46.08, 50, 56, 61.44, 92.16, 100, 122.88}

// specimen collects the first stretches of a recording that are not silent.
type specimen []byte

func newSpecimen() specimen { return make(specimen, 0, specimenBytes) }

func (s *specimen) add(raw []byte) {
	for ; len(raw) >= piece && len(*s)+piece <= cap(*s); raw = raw[piece:] {
		if slices.ContainsFunc(raw[:piece], func(b byte) bool { return b != raw[0] }) {
			*s = append(*s, raw[:piece]...)
		}
	}
}

// guessFormat tries the floats first, since only they have values that no radio gives.
func (s specimen) guessFormat() Format {
	if len(s) == 0 {
		return ""
	}
	for _, f := range []Format{CF32, cf64, "cf32_be"} {
		if s.readsAs(f) {
			return f
		}
	}
	return s.guessInteger()
}

// entropy is that of every fourth byte from a position, in bits.
func (s specimen) entropy(position int) (bits float64) {
	var counts [256]float64
	for i := position; i < len(s); i += 4 {
		counts[s[i]]++
	}
	for _, n := range counts {
		if p := 4 * n / float64(len(s)); p > 0 {
			bits -= p * math.Log2(p)
		}
	}
	return bits
}

// guessInteger goes by where the bytes have structure: an integer's top byte keeps to few values, and
// the byte below it does not.
func (s specimen) guessInteger() Format {
	const margin, random = 0.3, 7.9
	even, odd, middling := s.entropy(0), s.entropy(1), 0
	for _, b := range s {
		if b >= 64 && b < 192 {
			middling++
		}
	}
	switch {
	case math.Abs(even-s.entropy(2)) > margin || math.Abs(odd-s.entropy(3)) > margin || min(even, odd) > random:
		return ""
	case odd < even-margin || s.lowBitsClear():
		return CI16
	case even < odd-margin:
		return "ci16_be"
	case middling > len(s)/2:
		return cu8
	}
	return CI8
}

// lowBitsClear reports whether the bytes could be those of a 12-bit converter, shifted up to 16 bits.
func (s specimen) lowBitsClear() bool {
	for i := 0; i < len(s); i += 2 {
		if s[i]&15 != 0 {
			return false
		}
	}
	return true
}

func (s specimen) samples(f Format) []complex64 {
	x := dsp.Make(len(s) / f.size())
	f.decode(x, s, f.size())
	return x
}

// readsAs reports whether nearly all samples have a size that a radio would give.
func (s specimen) readsAs(f Format) bool {
	x, odd, zero := s.samples(f), 0, 0
	usual := func(v float32) bool { return v == 0 || math.Abs(float64(v)) > 1e-9 && math.Abs(float64(v)) < 1e5 }
	for _, v := range x {
		if !usual(real(v)) || !usual(imag(v)) {
			odd++
		}
		if real(v) == 0 && imag(v) != 0 || v == 0 && f == cf64 {
			zero++
		}
	}
	return odd <= len(x)/50 && zero < len(x)/2
}

// guessRate looks for the cyclic prefix, which repeats one symbol's length later.
func (s specimen) guessRate(f Format, spacing dsp.Hz) (rate dsp.Hz) {
	// Half of the prefix's share of a symbol is enough. Less, as from a few weak bursts,
	// must stand well above every other rate.
	const enough, least, lead = 0.035, 0.02, 2.5
	if !(spacing > 0) {
		return 0
	}
	x := s.samples(f)
	var best, second float64
	var mean complex128
	for _, v := range x {
		mean += complex128(v) / complex(float64(len(x)), 0)
	}
	for i := range x {
		x[i] -= complex64(mean)
	}
	// The noise between bursts would only thin the likeness out.
	const block = 256
	quiet := dsp.Energy(x) / float64(len(x)) * block / 2
	for piece := range slices.Chunk(x, block) {
		if dsp.Energy(piece) < quiet {
			clear(piece)
		}
	}
	likeness := func(lag int) float64 {
		return cmplx.Abs(complex128(dsp.Correlate(x[lag:], x))) / dsp.Energy(x)
	}
	for _, msps := range usualRates {
		candidate := dsp.Hz(math.Round(msps * 1e6))
		// A tone is alike at every distance, so the likeness must stand out from that nearby.
		if lag := int(math.Round(float64(candidate / spacing))); 8*lag < len(x) {
			if score := likeness(lag) - min(likeness(lag*97/100), likeness(lag*103/100)); score > best {
				rate, best, second = candidate, score, best
			} else {
				second = max(second, score)
			}
		}
	}
	if best > enough || best > max(least, lead*second) {
		return rate
	}
	return 0
}

// Guess says what the samples read so far look like, if their subcarriers have some spacing.
// It gives the format and the rate where one stands out. It is for advice, and never acted on.
func (r *Reader) Guess(spacing dsp.Hz) Description {
	if r.specimen == nil {
		r.specimen = r.readAgain()
	}
	if !slices.Contains([]Format{CF32, cf64, "cf32_be", CI16, "ci16_be", CI8, cu8}, r.Format) {
		return Description{Rate: r.specimen.guessRate(r.Format, spacing)} // no other format can be recognised
	}
	return r.specimen.guess(r.Format, spacing)
}

// readAgain takes a specimen of a file, or as much of one as can still be read.
func (r *Reader) readAgain() specimen {
	again, err := Open(context.Background(), r.path, r.Description)
	if err != nil {
		return nil
	}
	defer again.Close()
	again.specimen = newSpecimen()
	room := [][]complex64{dsp.Make(chunk), dsp.Make(chunk)}
	for err == nil && again.position*int64(again.stride) < searchedBytes && len(again.specimen)+piece <= specimenBytes {
		_, _, err = again.Read(room)
	}
	return again.specimen
}

func (s specimen) guess(fallback Format, spacing dsp.Hz) (g Description) {
	if g.Format = s.guessFormat(); g.Format != "" {
		fallback = g.Format
	}
	if fallback != "" {
		g.Rate = s.guessRate(fallback, spacing)
	}
	return g
}
