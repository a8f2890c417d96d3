package ofdm_test

import (
	"fmt"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
)

// Three resource elements go into a symbol, and come back.
func Example() {
	const centre, first, slot, l = 5900e6, -6, 3, 1
	s := ofdm.Sampling{Numerology: nr.Numerology{Mu: 1}, Size: 1024}
	x := ofdm.NewModulator(s, centre).Append(nil, []complex64{1 + 1i, -1 + 1i, 1 - 1i}, first, slot, l, 0)
	fmt.Println(len(x), "samples at", s.Rate())

	elements := make([]complex64, 3)
	ofdm.NewDemodulator(s.Size, first, len(elements)).Demodulate(elements, x[len(x)-s.Size:], 0, 0)
	// The modulator has applied the phase term, which is the receiver's to take out.
	dsp.Scale(elements, elements, dsp.Phasor(-ofdm.Turns(s.Numerology, centre, slot, l)))
	fmt.Printf("%.1f\n", elements)
	// Output:
	// 1096 samples at 30.72 MHz
	// [(1.0+1.0i) (-1.0+1.0i) (1.0-1.0i)]
}
