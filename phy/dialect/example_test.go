package dialect_test

import (
	"fmt"

	"github.com/slphy/slphy/phy/dialect"
)

// A dialect is a set of departures, so they can be taken one at a time.
func Example() {
	d, err := dialect.Parse("oai-sl-1.0")
	if err != nil {
		panic(err)
	}
	fmt.Println(d, "omits the phase term:", d.Has(dialect.NoPhaseTerm))

	const mib = 0xfff00180
	fmt.Printf("%08x goes out as %08x\n", mib, dialect.ReversedMIB.MIBOrder(mib))
	// Output:
	// oai-sl-1.0 omits the phase term: true
	// fff00180 goes out as ff0f8001
}
