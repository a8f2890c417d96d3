package feedback

import (
	"fmt"
	"slices"
	"strings"
)

// Cast is how a PSSCH asks for feedback.
type Cast uint8

// The cast types that have feedback (TS 38.212 Table 8.4.1.1-1).
const (
	Unicast       Cast = iota // SCI 2-A with 10, or SCI 2-C
	Groupcast                 // SCI 2-A with 01: each member sends ACK or NACK
	GroupcastNACK             // SCI 2-A with 11, or SCI 2-B: members share one resource, for NACK only
)

var castNames = []string{"unicast", "groupcast", "groupcast-nack"}

func (c Cast) String() string { return castNames[c] }

// ParseCast is the inverse of String.
func ParseCast(name string) (Cast, error) { return parse[Cast](castNames, name) }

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
func ParseValue(name string) (Value, error) { return parse[Value](valueNames, name) }

func parse[T ~uint8](names []string, name string) (T, error) {
	if i := slices.Index(names, strings.ToLower(name)); i >= 0 {
		return T(i), nil
	}
	return 0, fmt.Errorf("%q is not one of %s", name, strings.Join(names, ", "))
}

// MCS is the m_cs that carries v (Tables 16.3-2 to 16.3-4).
func (v Value) MCS() int {
	if v == ACK {
		return 6
	}
	return 0
}

// Sends reports whether v takes a PSFCH. With NACK only, an ACK is silence (Table 16.3-3).
func (c Cast) Sends(v Value) bool { return v != None && (v != ACK || c != GroupcastNACK) }

// Report is what the PSSCH's sender tells higher layers, from what each resource held (16.3.1).
// A unicast PSSCH that nobody answers reports None.
func (c Cast) Report(heard []Value) Value {
	switch {
	case c == Unicast:
		return heard[0]
	case c == GroupcastNACK && heard[0] == None:
		return ACK
	case c == GroupcastNACK, slices.ContainsFunc(heard, func(v Value) bool { return v != ACK }):
		return NACK
	}
	return ACK
}
