package psfch_test

import (
	"fmt"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/psfch"
)

// An ACK on PRB 7 is found there, and nothing on the PRB beside it.
func Example() {
	c := nr.Carrier{Numerology: nr.Numerology{Mu: 1}, Centre: 5900e6, PRBs: 51, BWPSize: 51, LengthSymbols: 14}
	const slot, hopID, pairs, m0, ack = 6, 0, 2, 3, 6
	sequences := psfch.NewSequences(c, hopID, false)

	symbol := dsp.Make(c.BWPSize * nr.SubcarriersPerPRB)
	sequences.Add(symbol, slot, 7, m0, ack, 1)
	dsp.NewNoise(1, 0).Add(symbol, 0.1)

	d := psfch.NewDetector(c, sequences, pairs, 1e-3, 1)
	d.Load([][]complex64{symbol}, slot)
	for _, prb := range []nr.PRB{7, 8} {
		if got := d.Detect(nr.PRBRange(prb, 1), m0, true); got.Found {
			fmt.Println("PRB", prb, "has m_cs", got.MCS)
		} else {
			fmt.Println("PRB", prb, "is empty")
		}
	}
	// Output:
	// PRB 7 has m_cs 6
	// PRB 8 is empty
}
