package radio_test

import (
	"fmt"

	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/sim"
)

// A jump in the time that Read returns shows how many samples were lost.
func ExampleRadio() {
	simulated := sim.New(sim.Config{Rate: 30.72e6, Centre: 5900e6, Chunk: 1024}).Add(sim.Device{})
	var r radio.Radio = simulated

	buffers := [][]complex64{make([]complex64, r.Info().Chunk)}
	var due radio.Tick
	for range 2 {
		n, at, err := r.Read(buffers)
		if err != nil {
			panic(err)
		}
		fmt.Println(n, "samples at", at, "after losing", at-due)
		due = at + radio.Tick(n)
		simulated.Skip(500) // as an overflow would
	}

	// A burst must start at least Info.Lead after what has been read.
	fmt.Println(r.Write(buffers, due))
	// Output:
	// 1024 samples at 0 after losing 0
	// 1024 samples at 1524 after losing 500
	// the burst would be late
}
