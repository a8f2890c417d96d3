package coordination_test

import (
	"fmt"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/sched/coordination"
	"github.com/slphy/slphy/internal/sched/sensor"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/iuc"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/sensing"
)

// UE-A packs two preferred resources into the fields of SCI format 2-C, and UE-B reads them.
func ExampleCodec() {
	c, err := configs.Load("n47-20mhz")
	if err != nil {
		panic(err)
	}
	codec := coordination.Codec{Pool: &c.Data, Slots: pool.NewSlots(c.Carrier, c.Sync, c.TDD, c.Pool)}
	fields := codec.Pack([]sensor.Claim{
		{Resource: sensing.Resource{Slot: 110, Place: sci.Place{Subchannel: 0, Subchannels: 2}}},
		{Resource: sensing.Resource{Slot: 118, Place: sci.Place{Subchannel: 3, Subchannels: 2}}},
	})

	const now = 100
	set := codec.Unpack(&fields, iuc.Preferred, now)
	for _, r := range set.All() {
		fmt.Println(set.Type, "in pool slot", r.Slot, "from sub-channel", r.Subchannel)
	}
	// Output:
	// preferred in pool slot 110 from sub-channel 0
	// preferred in pool slot 118 from sub-channel 3
}
