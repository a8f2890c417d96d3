package access_test

import (
	"fmt"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/access"
)

// A UE of less power may count a louder channel as idle.
func ExampleConfig_Threshold() {
	var c access.Config
	for _, pcmax := range []nr.DBm{23, 18} {
		fmt.Printf("at %.0f dBm: %.0f dBm\n", pcmax, c.Threshold(pcmax, access.Unshared))
	}
	// Output:
	// at 23 dBm: -72 dBm
	// at 18 dBm: -67 dBm
}
