package calib_test

import (
	"fmt"
	"strings"

	"github.com/slphy/slphy/calib"
	"github.com/slphy/slphy/radio/sim"
)

// A program attaches the calibration before it gives a radio to a UE. A simulated radio has none.
func ExampleAttach() {
	air := sim.New(sim.Config{Rate: 30.72e6, Centre: 5900e6, Chunk: 2048})
	r, notes, err := calib.Attach(air.Add(sim.Device{}), 23)
	if err != nil {
		panic(err)
	}
	fmt.Println("calibrated:", r.Info().TxCalibrated)
	fmt.Println(strings.Join(notes, "\n"))
	// Output:
	// calibrated: false
	// no calibration can be stored for a radio without a serial number, so power is relative, not dBm at the connector
}
