// Package dialect names the readings of the standard that slphy can follow: 3GPP's own, and those of
// stacks that depart from it. A carrier has one, and docs/interop.md says what each changes.
package dialect

import (
	"fmt"
	"strings"

	"github.com/slphy/slphy/internal/departure"
)

// Dialect is a set of departures from the standard. The zero value has none.
type Dialect uint32

// The dialects.
const (
	Standard   Dialect = 0
	OAIDevelop Dialect = departure.OAIDevelop // OpenAirInterface's branch develop, which has only the S-SSB
	OAISL10    Dialect = departure.OAISL10    // its branch sl-release-1.0
)

var named = [...]struct {
	name    string
	dialect Dialect
}{{"3gpp", Standard}, {"oai-develop", OAIDevelop}, {"oai-sl-1.0", OAISL10}}

// Names lists what Parse takes.
func Names() []string {
	var names []string
	for _, n := range named {
		names = append(names, n.name)
	}
	return names
}

// Parse reads a dialect's name, in any case.
func Parse(name string) (Dialect, error) {
	for _, n := range named {
		if strings.EqualFold(n.name, name) {
			return n.dialect, nil
		}
	}
	return Standard, fmt.Errorf("%.48q is not one of %s", name, strings.Join(Names(), ", "))
}

// String is the dialect's name or, if it has none, its departures.
func (d Dialect) String() string {
	for _, n := range named {
		if n.dialect == d {
			return n.name
		}
	}
	return departure.Set(d).String()
}
