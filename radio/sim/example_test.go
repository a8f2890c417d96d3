package sim_test

import (
	"fmt"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio/sim"
)

// One radio sends a burst, and another hears it through 20 dB of loss.
func Example() {
	air := sim.New(sim.Config{Rate: 30.72e6, Centre: 5900e6, Chunk: 1024, Seed: 1})
	sender, listener := air.Add(sim.Device{SendOnly: true}), air.Add(sim.Device{})
	air.Connect(sender, listener, sim.Link{Loss: 20})

	burst := make([]complex64, 1000)
	dsp.Ramp(burst, 0, 0.01)
	if err := sender.Write([][]complex64{burst}, 5000); err != nil {
		panic(err)
	}

	x, energy := make([]complex64, 1024), 0.0
	for r := air.Next(); r.Now() < time.Millisecond; r = air.Next() {
		n, _, err := r.Read([][]complex64{x})
		if err != nil {
			panic(err)
		}
		energy += dsp.Energy(x[:n])
	}
	fmt.Printf("%.1f dB\n", dsp.ToDB(energy/dsp.Energy(burst)))
	// Output: -20.0 dB
}
