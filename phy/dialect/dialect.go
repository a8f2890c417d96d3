// Package dialect holds the ways in which other stacks depart from the standard. The signal path
// asks a Dialect for its seeds, sizes and layouts, and never whose they are.
package dialect

import (
	"fmt"
	"strings"
)

// Dialect is a set of departures from the standard. The zero value has none.
type Dialect uint32

// The departures, each a Dialect of its own. docs/interop.md describes them by their labels.
const (
	ReversedMIB Dialect = 1 << iota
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

// The dialects that have names.
const (
	Standard   Dialect = 0
	OAIDevelop         = ReversedMIB // OpenAirInterface's branch develop, which has only the S-SSB
	OAISL10            = end - 1     // its branch sl-release-1.0
)

var named = [...]struct {
	name    string
	dialect Dialect
}{{"3gpp", Standard}, {"oai-develop", OAIDevelop}, {"oai-sl-1.0", OAISL10}}

var descriptions = [...]string{
	"S1 MIB bits reversed in each byte", "S2 no phase term", "S4 S-SSB spacing", "P1 empty AGC symbol", "P2 PSCCH seed", "P3 PSCCH DM-RS",
	"P4 data seed", "P5 PSSCH DM-RS seed", "P6 SCI 2 not interleaved", "P7 SCI 2 size", "P8 SCI 2 position", "P9 DM-RS positions", "P10 block size",
	"P11 PSFCH symbols in every slot", "P12 reserved bits set", "P13 NDI toggles", "P14 narrow CSI-RS", "P15 unicast as groupcast",
	"F1 empty PSFCH AGC symbol", "F2 PSFCH hopping", "F3 8-bit hop ID", "F4 PSFCH resource", "F5 fixed timetable",
}

// Names lists what Parse takes.
func Names() string {
	var names []string
	for _, n := range named {
		names = append(names, n.name)
	}
	return strings.Join(names, ", ")
}

// Parse reads a dialect's name, in any case.
func Parse(name string) (Dialect, error) {
	for _, n := range named {
		if strings.EqualFold(n.name, name) {
			return n.dialect, nil
		}
	}
	return Standard, fmt.Errorf("%.48q is not one of %s", name, Names())
}

// String is the dialect's name or, if it has none, its departures.
func (d Dialect) String() string {
	for _, n := range named {
		if n.dialect == d {
			return n.name
		}
	}
	return d.Departures()
}

// Departures lists them in a few words each.
func (d Dialect) Departures() string {
	var all []string
	for i, text := range descriptions {
		if d.Has(1 << i) {
			all = append(all, text)
		}
	}
	return strings.Join(all, ", ")
}

// Has reports whether d has all the departures of another.
func (d Dialect) Has(other Dialect) bool { return d&other == other }

// pick returns theirs if d has a departure, and else the standard's value.
func pick[T any](d, departure Dialect, standard, theirs T) T {
	if d.Has(departure) {
		return theirs
	}
	return standard
}
