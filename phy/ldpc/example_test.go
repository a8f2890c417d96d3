package ldpc_test

import (
	"fmt"

	"github.com/slphy/slphy/phy/ldpc"
)

// A transport block is coded for QPSK, and decoded although every tenth symbol is lost.
func Example() {
	data := []byte("a transport block of 32 bytes...")
	code := ldpc.NewCode(8*len(data), 0.5)
	rate := ldpc.Rate{Symbols: 288, Order: 2, Layers: 1}
	symbols := make([]byte, rate.Symbols)
	ldpc.NewEncoder(code.Bits).Encode(symbols, data, code, rate)

	planes := make([]int8, rate.Order*rate.Symbols)
	for i, symbol := range symbols {
		if i%10 == 0 {
			continue
		}
		for b := range rate.Order {
			planes[b*rate.Symbols+i] = 4 * ldpc.SoftScale * (1 - 2*int8(symbol>>b&1))
		}
	}

	soft := make([]int8, code.SoftBits())
	ldpc.Combine(soft, planes, rate.Symbols, code, rate)
	decoded, ok := ldpc.NewDecoder(code.Bits).Decode(soft, code)
	fmt.Printf("base graph %d: %q %v\n", code.BaseGraph, decoded, ok)
	// Output: base graph 2: "a transport block of 32 bytes..." true
}
