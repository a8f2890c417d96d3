package access

import (
	"github.com/slphy/slphy/phy/nr"
)

// RBSets is a set of channels: bit i stands for RB set i.
type RBSets uint8

// Class is a channel access priority class, from 1, the most urgent, to 4.
type Class int

// Type is a channel access procedure.
type Type uint8

// The types.
const (
	Type1 Type = iota
	Type2A
	Type2B
	Type2C
	Continued // no sensing: the UE's own burst goes on after at most 16 µs (4.0)
)

func (t Type) String() string { return [...]string{"1", "2A", "2B", "2C", "continued"}[t] }

// Occupancy says in whose channel occupancy a burst lies.
type Occupancy uint8

// The occupancies.
const (
	Outside  Occupancy = iota // the burst starts one, or is an S-SSB that needs none
	Own                       // one that the UE started earlier
	Borrowed                  // one that another UE shares
)

// Result is the outcome of one attempt.
type Result struct {
	Err    error // nil if the burst may be sent
	Type   Type
	Within Occupancy
	Won    RBSets // where to send; for a PSFCH it may be fewer than asked for
	Failed RBSets // where access failed, for higher layers
	Age    nr.Tc  // from the end of the sensing to the burst's start

	// These describe an occupancy of the UE's own, new or not. Otherwise they are 0.
	Until     nr.Tc
	Class     Class // for the SCI's CAPC
	Remaining int   // K, for the SCI: the whole slots that it has left after the burst's
}
