package sensor_test

import (
	"fmt"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/sched/sensor"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/sensing"
)

// A strong neighbour reserves a resource, which is then left out of the candidates.
func Example() {
	c, err := configs.Load("n47-20mhz")
	if err != nil {
		panic(err)
	}
	slots := pool.NewSlots(c.Carrier, c.Sync, c.TDD, c.Pool)
	s := sensor.New(c.Sensing, &c.Data, slots)
	one := sci.Place{Subchannels: 1}
	s.Hear(sensor.SCI{
		Claim:       sensor.Claim{Resource: sensing.Resource{Slot: 100, Place: one}},
		Reservation: sci.Reservation{Length: 1, Count: 1, Later: [2]sci.Resource{{Offset: 15, Subchannel: 2}}},
		Priority:    3, RSRP: -70,
	})

	result := s.Select(&sensor.Request{Now: slots.Slot(105), First: 110, Last: 119, Priority: 3, Shape: one})
	fmt.Println(len(result.Resources), "of", result.Total, "are left")
	fmt.Println(result.Has(sensing.Resource{Slot: 115, Place: sci.Place{Subchannel: 2, Subchannels: 1}}))
	// Output:
	// 49 of 50 are left
	// false
}
