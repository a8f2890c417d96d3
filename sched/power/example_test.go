package power_test

import (
	"fmt"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/power"
)

// The power of a unicast PSSCH follows the pathloss to its peer, up to Pcmax.
func ExampleConfig_PSSCH() {
	c, err := configs.Load("n47-20mhz", "sl-P0-PSSCH-PSCCH=-80", "sl-Alpha-PSSCH-PSCCH=1")
	if err != nil {
		panic(err)
	}
	for _, loss := range []nr.DB{70, 100} {
		d := power.Data{PRBs: nr.PRBRange(0, 10), Order: 2, HasPathloss: true, Pathloss: loss}
		level := c.Power.PSSCH(c.Carrier.Numerology, d)
		fmt.Printf("%.0f dBm, by %s\n", level.DBm, level.Limit)
	}
	// Output:
	// 3 dBm, by the sidelink pathloss (TS 38.213 16.2.1)
	// 23 dBm, by Pcmax (TS 38.101-1 6.2E.4)
}
