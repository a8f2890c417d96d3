// Package departure holds the ways in which other stacks depart from the standard. The signal path
// asks a Set for its seeds, sizes and layouts, and never whose they are. Package dialect names some sets.
package departure

import "strings"

// Set is some departures. A dialect.Dialect converts to it.
type Set uint32

// The departures, which docs/interop.md describes by their labels. They have no type, so that each
// serves as a Set and as a dialect.Dialect.
const (
	ReversedMIB = 1 << iota
	NoPhaseTerm
	BlockSpacing
	EmptyAGC
	ControlSeed
	ControlPilots
	DataSeed
	PilotSeed
	PlainSCI2
	SCI2Size
	SCI2Start
	PilotDuration
	BlockSize
	ShortSlots
	ReservedBits
	ToggledNDI
	NarrowCSIRS
	UnicastAsGroupcast
	EmptyFeedbackAGC
	HoppingBits
	ShortHopID
	FeedbackResource
	Timetable
	end
)

// The departures of OpenAirInterface's branches.
const (
	OAIDevelop = ReversedMIB
	OAISL10    = end - 1
)

var descriptions = [...]string{
	"S1 MIB bits reversed in each byte", "S2 no phase term", "S4 S-SSB spacing", "P1 empty AGC symbol", "P2 PSCCH seed", "P3 PSCCH DM-RS",
	"P4 data seed", "P5 PSSCH DM-RS seed", "P6 SCI 2 not interleaved", "P7 SCI 2 size", "P8 SCI 2 position", "P9 DM-RS positions", "P10 block size",
	"P11 PSFCH symbols in every slot", "P12 reserved bits set", "P13 NDI toggles", "P14 narrow CSI-RS", "P15 unicast as groupcast",
	"F1 empty PSFCH AGC symbol", "F2 PSFCH hopping", "F3 8-bit hop ID", "F4 PSFCH resource", "F5 fixed timetable",
}

// String lists the departures in a few words each.
func (d Set) String() string {
	var all []string
	for i, text := range descriptions {
		if d.Has(1 << i) {
			all = append(all, text)
		}
	}
	return strings.Join(all, ", ")
}

// Has reports whether d has all the departures of another.
func (d Set) Has(other Set) bool { return d&other == other }

// pick returns theirs if d has a departure, and else the standard's value.
func pick[T any](d, departure Set, standard, theirs T) T {
	if d.Has(departure) {
		return theirs
	}
	return standard
}
