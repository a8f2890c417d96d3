package sender_test

import (
	"fmt"
	"math/rand/v2"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/sched/sender"
	"github.com/slphy/slphy/internal/sched/sensor"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/pool"
)

// A broadcast block is sent twice, without feedback.
func ExampleSender() {
	c, err := configs.Load("n47-20mhz")
	if err != nil {
		panic(err)
	}
	slots := pool.NewSlots(c.Carrier, c.Sync, c.TDD, c.Pool)
	s := sender.New(sender.Surroundings{
		Pool: &c.Data, Slots: slots, Random: rand.New(rand.NewPCG(1, 0)),
		Feedback: feedback.NewMapper(&c.Data, slots, c.Feedback),
		Sensor:   sensor.New(c.Sensing, &c.Data, slots),
		Advice:   func(int) (preferred, nonPreferred []sensor.Claim) { return nil, nil },
		OnSelect: func(s harq.Selection) { fmt.Println("selected", s.Count, "resources") },
		OnEnd:    func(_ *sender.Process, o harq.Outcome) { fmt.Println(o) },
	}, c.Link.Link, 0)

	p, err := s.Start(harq.Block{SCI2: sci.Format2{Cast: nr.Broadcast}, Priority: 3, Bytes: 100, Budget: 20}, 0)
	if err != nil {
		panic(err)
	}
	copy(p.Data, "hello")
	var t sci.Transmission
	for slot := nr.Slot(1); slot < 50; slot++ {
		if s.Due(&t, slot) != nil {
			fmt.Println("RV", t.SCI2.RV, "in slot", slot)
			s.Sent()
		}
	}
	// Output:
	// selected 2 resources
	// RV 0 in slot 5
	// RV 2 in slot 17
	// sent
}
