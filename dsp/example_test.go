package dsp_test

import (
	"fmt"

	"github.com/slphy/slphy/dsp"
)

// A tone at 1.5 MHz is moved down by 1 MHz, and its rate halved.
func ExampleConverter() {
	const rate, step = 30.72e6, 2
	x := dsp.Make(4096)
	dsp.Ramp(x, 0, 1.5e6/rate)

	c := dsp.NewConverter(-1e6/rate, step, dsp.NewRateInterpolator(step), len(x))
	y, _ := c.Push(x, 0)

	y = y[500:1500] // past the filter's start
	turns := dsp.Turns(dsp.Correlate(y[1:], y))
	fmt.Printf("%.0f kHz at a power of %.2f\n", turns*rate/step/1e3, dsp.Energy(y)/float64(len(y)))
	// Output: 500 kHz at a power of 1.00
}
