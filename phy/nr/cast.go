package nr

import (
	"fmt"
	"slices"
	"strings"
)

// Cast is whom a PSSCH is for, and how they answer (TS 38.212 Table 8.4.1.1-1).
type Cast uint8

// The cast types.
const (
	Unicast       Cast = iota // SCI 2-A with 10, or SCI 2-C
	Groupcast                 // SCI 2-A with 01: each member sends ACK or NACK
	GroupcastNACK             // SCI 2-A with 11, or SCI 2-B: members share one resource, for NACK only
	Broadcast                 // SCI 2-A with 00: no feedback
)

var castNames = []string{"unicast", "groupcast", "groupcast-nack", "broadcast"}

func (c Cast) String() string { return castNames[c] }

// ParseCast is the inverse of String.
func ParseCast(name string) (Cast, error) {
	if i := slices.Index(castNames, strings.ToLower(name)); i >= 0 {
		return Cast(i), nil
	}
	return 0, fmt.Errorf("%q is not one of %s", name, strings.Join(castNames, ", "))
}
