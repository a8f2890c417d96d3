package dsp

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Fading is a tapped delay line whose taps are Rayleigh, with the classical Doppler spectrum. The
// zero value does not fade.
type Fading struct {
	profile string
	doppler Hz
}

type tap struct {
	delay time.Duration
	power DB
}

// profiles holds TS 38.101-4 Tables B.2.1.1-2 to -4.
var profiles = map[string][]tap{
	"TDLA30":  {{0, -15.5}, {10, 0}, {15, -5.1}, {20, -5.1}, {25, -9.6}, {50, -8.2}, {65, -13.1}, {75, -11.5}, {105, -11}, {135, -16.2}, {150, -16.6}, {290, -26.2}},
	"TDLB100": {{0, 0}, {10, -2.2}, {20, -0.6}, {30, -0.6}, {35, -0.3}, {45, -1.2}, {55, -5.9}, {120, -2.2}, {170, -0.8}, {245, -6.3}, {330, -7.5}, {480, -7.1}},
	"TDLC300": {{0, -6.9}, {65, 0}, {70, -7.7}, {190, -2.5}, {195, -2.4}, {200, -9.9}, {240, -8}, {325, -6.6}, {520, -7.1}, {1045, -13}, {1510, -14.2}, {2595, -16}},
}

// LongestEcho is the delay of the last tap of any profile.
const LongestEcho = 2595 * time.Nanosecond

const (
	fadingAntennas = 2
	maxDoppler     = 10000
	rays           = 32 // in a tap
	// A tap's gain is held for this long. At 2700 Hz that leaves an error of −44 dB.
	gainStep = 2 * time.Microsecond
)

// ParseFading reads a channel's name, such as TDLA30-1400: its profile, and its Doppler shift in Hz.
// AWGN is the channel that does not fade.
func ParseFading(name string) (Fading, error) {
	profile, shift, _ := strings.Cut(strings.ToUpper(name), "-")
	doppler, err := strconv.ParseUint(shift, 10, 16)
	if strings.EqualFold(name, "AWGN") {
		return Fading{}, nil
	}
	if profiles[profile] == nil || err != nil || doppler > maxDoppler {
		return Fading{}, fmt.Errorf("%q is not AWGN, nor TDLA30, TDLB100 or TDLC300 with a Doppler shift of up to %d Hz, as in TDLA30-1400", name, maxDoppler)
	}
	return Fading{profile, Hz(doppler)}, nil
}

// fader is one tap between two antennas: a sum of rays from evenly spread directions.
type fader struct {
	amplitude       float64
	phase, doppler  [rays]float64
	value, rotation [rays]complex64
}

// Tap is one delay of a fading channel. Each pair of a sending and a receiving antenna fades on its
// own, which is the standard's "low" correlation.
type Tap struct {
	Delay  time.Duration
	faders [fadingAntennas][fadingAntennas]fader
	rate   Hz
	piece  int // samples that a gain is held for
}

// Taps draws a channel for samples at a rate. Its mean gain is 1.
func (f Fading) Taps(rng *rand.Rand, rate Hz) []Tap {
	piece := int(gainStep.Seconds()*float64(rate))&^15 + 16
	step := float64(piece) / float64(rate)
	var total float64
	for _, t := range profiles[f.profile] {
		total += t.power.Power()
	}
	taps := make([]Tap, len(profiles[f.profile]))
	for i, t := range profiles[f.profile] {
		taps[i].Delay, taps[i].rate, taps[i].piece = t.delay, rate, piece
		for pair := range fadingAntennas * fadingAntennas {
			one, first := &taps[i].faders[pair/fadingAntennas][pair%fadingAntennas], rng.Float64()
			one.amplitude = math.Sqrt(t.power.Power() / total / rays)
			for ray := range rays {
				one.phase[ray], one.doppler[ray] = rng.Float64(), float64(f.doppler)*math.Cos(math.Pi*(float64(ray)+first)/rays)
				one.rotation[ray] = Phasor(-one.doppler[ray] * step)
			}
		}
	}
	return taps
}

var ones = [rays]complex64(slices.Repeat([]complex64{1}, rays))

// Add adds x to out, as it fades from one antenna to another, times a gain. x is already delayed,
// and starts at a time in seconds.
func (t *Tap) Add(out, x []complex64, from, to int, gain, seconds float64) {
	f, piece := &t.faders[from][to], t.piece
	seconds += float64(piece/2) / float64(t.rate)
	for ray := range rays {
		f.value[ray] = Phasor(f.phase[ray] + f.doppler[ray]*seconds)
	}
	for i := 0; i < len(out); i += piece {
		AddScaled(out[i:min(i+piece, len(out))], x[i:], Correlate(f.value[:], ones[:])*Real(gain*f.amplitude))
		MulConj(f.value[:], f.value[:], f.rotation[:])
	}
}
