package lbt_test

import (
	"fmt"
	"math/rand/v2"

	"github.com/slphy/slphy/internal/sched/lbt"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/access"
)

// A PSSCH is tried after 1 ms of a busy channel, and again after 1 ms of an idle one.
func Example() {
	n := nr.Numerology{Mu: 1}
	u, err := lbt.New(access.Config{Numerology: n, RBSets: 1}, rand.New(rand.NewPCG(1, 0)))
	if err != nil {
		panic(err)
	}
	for i, busy := range []bool{true, false} {
		slot := nr.Slot(2*i + 2)
		u.Sense(0, n.Start(slot-2, 0), n.Start(slot, 0), busy)
		r := lbt.Request{Kind: lbt.PSSCH, RBSets: 1, Class: 1, Start: n.Start(slot, 0), End: n.Start(slot, 13)}
		if result := u.Try(r); result.Err != nil {
			fmt.Printf("slot %d: %v\n", slot, result.Err)
		} else {
			fmt.Printf("slot %d: sent after type %v\n", slot, result.Type)
			u.Sent(r, result)
		}
	}
	// Output:
	// slot 2: the Type 1 countdown had not ended (TS 37.213 4.5.1)
	// slot 4: sent after type 1
}
