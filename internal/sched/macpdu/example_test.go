package macpdu_test

import (
	"fmt"

	"github.com/slphy/slphy/internal/sched/macpdu"
	"github.com/slphy/slphy/sched/mac"
)

// The SCI carries the low bits of each identity, and the block the rest.
func Example() {
	const source, destination mac.ID = 0x123456, 0xabcdef
	block := make([]byte, 32)
	macpdu.Pack(block, source, destination, []byte("hello"))

	pdu, ok := macpdu.Open(block, source.AsSource(), destination.AsDestination())
	if !ok {
		panic("the block has another version")
	}
	for sdu, ok := pdu.Next(); ok; sdu, ok = pdu.Next() {
		fmt.Printf("%q from %x to %x\n", sdu, pdu.Source, pdu.Destination)
	}
	// Output: "hello" from 123456 to abcdef
}
