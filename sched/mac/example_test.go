package mac_test

import (
	"fmt"

	"github.com/slphy/slphy/sched/mac"
)

// An SCI carries the low bits of each identity, and the transport block the rest.
func ExampleID() {
	const source, destination mac.ID = 0x123456, 0xabcdef
	fmt.Printf("from %x to %x\n", source.AsSource(), destination.AsDestination())
	// Output:
	// from 56 to cdef
}
