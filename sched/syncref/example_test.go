package syncref_test

import (
	"fmt"

	"github.com/slphy/slphy/configs"
)

// With syncTxThreshOoC, a UE passes its reference's timing on while it hears that weakly.
func Example() {
	c, err := configs.Load("n47-20mhz", "syncTxThreshOoC=-90", "allocation2-sl-TimeOffsetSSB=7")
	if err != nil {
		panic(err)
	}
	fmt.Printf("relays: %v, below %.0f dBm\n", c.Reference.Relays, c.Reference.TxThreshold)
	// Output:
	// relays: true, below -90 dBm
}
