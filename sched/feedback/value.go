package feedback

import (
	"fmt"
	"slices"
	"strings"

	"github.com/slphy/slphy/phy/nr"
)

// Value is what a PSFCH resource holds.
type Value uint8

// The values. None is silence.
const (
	None Value = iota
	ACK
	NACK
	Conflict
)

var valueNames = []string{"none", "ack", "nack", "conflict"}

func (v Value) String() string { return valueNames[v] }

// ParseValue is the inverse of String.
func ParseValue(name string) (Value, error) {
	if i := slices.Index(valueNames, strings.ToLower(name)); i >= 0 {
		return Value(i), nil
	}
	return 0, fmt.Errorf("%q is not one of %s", name, strings.Join(valueNames, ", "))
}

// MCS is the m_cs that carries v (Tables 16.3-2 to 16.3-4).
func (v Value) MCS() int {
	if v == ACK {
		return 6
	}
	return 0
}

// Sent reports whether v takes a PSFCH. With NACK only, an ACK is silence (Table 16.3-3).
func (v Value) Sent(c nr.Cast) bool { return v != None && (v != ACK || c != nr.GroupcastNACK) }

// Report is what the PSSCH's sender tells higher layers, from what each resource held (16.3.1).
// A unicast PSSCH that nobody answers reports None.
func Report(c nr.Cast, heard []Value) Value {
	switch {
	case c == nr.Unicast:
		return heard[0]
	case c == nr.GroupcastNACK && heard[0] == None:
		return ACK
	case c == nr.GroupcastNACK, slices.ContainsFunc(heard, func(v Value) bool { return v != ACK }):
		return NACK
	}
	return ACK
}
