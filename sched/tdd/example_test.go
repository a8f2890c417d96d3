package tdd_test

import (
	"fmt"
	"time"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/tdd"
)

// A pattern of 5 ms leaves its last four slots to the sidelink, and a receiver learns that from the MIB.
func Example() {
	carrier := nr.Carrier{Numerology: nr.Numerology{Mu: 1}, LengthSymbols: 14}
	sent := tdd.Config{ReferenceMu: 1, Patterns: [2]tdd.Pattern{{Period: 5 * time.Millisecond, DownlinkSlots: 5, UplinkSlots: 4}}}
	bits := sent.Bits(carrier)
	fmt.Println("sl-TDD-Config", bits)

	read, ok := tdd.Read(bits, carrier.Numerology)
	var usable []nr.Slot
	for slot := range nr.Slot(10) {
		if ok && read.UplinkFrom(carrier.Numerology, slot, 0) {
			usable = append(usable, slot)
		}
	}
	fmt.Println("slots", usable)
	// Output:
	// sl-TDD-Config 001110000100
	// slots [6 7 8 9]
}
