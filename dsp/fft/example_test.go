package fft_test

import (
	"fmt"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/dsp/fft"
)

// A tone of five cycles falls into bin 5.
func Example() {
	const n = 1024
	x, spectrum := dsp.Make(n), dsp.Make(n)
	dsp.Ramp(x, 0, 5.0/n)

	fft.Forward(n).Transform(spectrum, x)
	for k, v := range spectrum {
		if dsp.Abs2(v) > 1 {
			fmt.Printf("bin %d: %.0f\n", k, real(v))
		}
	}
	// Output: bin 5: 1024
}
