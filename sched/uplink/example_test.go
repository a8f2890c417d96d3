package uplink_test

import (
	"fmt"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/uplink"
)

// A DCI's fields are indexes into the cell's lists.
func ExampleDCI() {
	cell, dci := uplink.Default(nr.Numerology{Mu: 1}), uplink.DCI{TimeGap: 2, Timing: 1}
	fmt.Println("PSSCH", cell.DCIToSL[dci.TimeGap], "slots after the DCI; report", cell.PSFCHToPUCCH[dci.Timing], "slots after the PSFCH")
	// Output:
	// PSSCH 5 slots after the DCI; report 4 slots after the PSFCH
}
