package dialect_test

import (
	"fmt"

	"github.com/slphy/slphy/phy/dialect"
	"github.com/slphy/slphy/phy/nr"
)

// A carrier follows its dialect: OpenAirInterface's sl-release-1.0 leaves the phase term out.
func Example() {
	for _, name := range dialect.Names() {
		d, err := dialect.Parse(name)
		if err != nil {
			panic(err)
		}
		c := nr.Carrier{Centre: 5900e6, Dialect: d}
		fmt.Println(d, "has a phase term for", c.PhaseFrequency())
	}
	// Output:
	// 3gpp has a phase term for 5900 MHz
	// oai-develop has a phase term for 5900 MHz
	// oai-sl-1.0 has a phase term for 0 Hz
}
