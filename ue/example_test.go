package ue_test

import (
	"fmt"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio/sim"
	"github.com/slphy/slphy/ue"
)

// One UE sends a packet to another, over simulated air.
func ExampleUE_Send() {
	air := sim.New(sim.Config{Rate: 30.72e6, Centre: 5900e6, Chunk: 2048, Seed: 1})
	ues := map[*sim.Radio]*ue.UE{}
	add := func(id string, o ue.Options) *ue.UE {
		c, err := configs.Load("n47-20mhz", "layer2Id="+id)
		if err != nil {
			panic(err)
		}
		r := air.Add(sim.Device{Noise: 1e-4})
		if ues[r], err = ue.New(c, r, o); err != nil {
			panic(err)
		}
		return ues[r]
	}
	add("1", ue.Options{Role: configs.RoleSyncRef, Deliver: func(p ue.Received) {
		fmt.Printf("1 got %q from %d\n", p.Data, p.Source)
	}})
	follower := add("2", ue.Options{Role: configs.RoleUE, Emit: func(e ue.Event) {
		if e.Type == ue.EventPacket {
			fmt.Println("2 saw it", e.Packet.Outcome)
		}
	}})

	// The packet waits until the follower has found the other's timing.
	if err := follower.Send(ue.Packet{Data: []byte("hello"), Destination: 1, Cast: nr.Unicast, Priority: 3}); err != nil {
		panic(err)
	}
	// On a real radio, each UE would call Run instead.
	for r := air.Next(); r.Now() < 40*time.Millisecond; r = air.Next() {
		if err := ues[r].Step(); err != nil {
			panic(err)
		}
	}
	// Output:
	// 1 got "hello" from 2
	// 2 saw it acknowledged
}
