package ue_test

import (
	"fmt"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio/sim"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/uplink"
	"github.com/slphy/slphy/ue"
)

// A program plays the base station. Nobody answers the UE, so each report is a NACK, and the program
// grants one retransmission.
func ExampleUE_Grant() {
	check := func(err error) {
		if err != nil {
			panic(err)
		}
	}
	c, err := configs.Load("n47-10mhz", "mode=1")
	check(err)
	air := sim.New(sim.Config{Rate: 15.36e6, Centre: c.Carrier.Centre, Chunk: 1024, Seed: 1})
	var u *ue.UE
	dci, again := uplink.DCI{Slot: 10, Process: 7, NDI: 1, Subchannel: 1, Timing: 1}, true
	u, err = ue.New(c, air.Add(sim.Device{Noise: 1e-4}), ue.Options{Role: configs.RoleSyncRef, Emit: func(e ue.Event) {
		if e.Type == ue.EventGrant {
			fmt.Println("PSSCH in slot", e.Grant.Resources[0].Slot, "new:", e.Grant.New)
		}
		if e.Type != ue.EventUplinkReport {
			return
		}
		fmt.Println("report", e.Report.Bits, "in uplink slot", e.Report.Slot)
		if again && !e.Report.Bits.ACK(0) {
			// The same process and NDI ask for the same block.
			check(u.Grant(sched.Downlink{DCI: dci, Now: true}))
			again = false
		}
	}})
	check(err)
	check(u.Send(ue.Packet{Data: []byte("hello"), Destination: 2, Cast: nr.Unicast}))
	check(u.Grant(sched.Downlink{DCI: dci}))
	for u.Elapsed() < 20*time.Millisecond {
		check(u.Step())
	}
	// Output:
	// PSSCH in slot 13 new: true
	// report 0 in uplink slot 20
	// PSSCH in slot 25 new: false
	// report 0 in uplink slot 32
}
