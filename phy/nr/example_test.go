package nr_test

import (
	"fmt"

	"github.com/slphy/slphy/phy/nr"
)

func ExampleCarrier() {
	c := nr.Carrier{Numerology: nr.Numerology{Mu: 1}, Centre: 5900e6, PRBs: 51, BWPSize: 51, LengthSymbols: 14}
	fmt.Println(c.Width(), "wide, sampled at", c.SampleRate())
	fmt.Println("point A is ARFCN", nr.NearestARFCN(c.PointA()))
	// Output:
	// 18.36 MHz wide, sampled at 30.72 MHz
	// point A is ARFCN 792721
}

// Slots count on for ever. Only their DFN wraps.
func ExampleNumerology_ParseSlot() {
	n := nr.Numerology{Mu: 1}
	slot, err := n.ParseSlot("1023.19")
	if err != nil {
		panic(err)
	}
	fmt.Println("slot", slot+1, "is", n.FormatSlot(slot+1), "and starts after", n.Start(slot+1, 0).Duration())
	// Output: slot 20480 is 0.0 and starts after 10.24s
}
