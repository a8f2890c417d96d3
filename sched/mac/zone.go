package mac

import "math"

// Metres is a distance.
type Metres float64

// Position is a UE's distance in longitude and in latitude from (0, 0), as TS 38.331 5.8.11 has it.
type Position struct {
	Known bool
	X, Y  Metres
}

// zonesPerAxis is after how many zones their numbers repeat.
const zonesPerAxis = 64

// Zones is sl-ZoneConfigMCR-List, with one zone length for all of its ranges.
type Zones struct {
	Length Metres   // sl-ZoneLength
	Ranges []Metres // sl-TransRange, by sl-ZoneConfigMCR-Index
}

// ID is Zone_id (TS 38.331 5.8.11).
func (z Zones) ID(p Position) int {
	along := func(m Metres) int { return int(math.Floor(float64(m/z.Length))) & (zonesPerAxis - 1) }
	return along(p.Y)*zonesPerAxis + along(p.X)
}

// RangeIndex returns the shortest range that is at least wanted.
func (z Zones) RangeIndex(wanted Metres) (index int, ok bool) {
	for i, r := range z.Ranges {
		if r >= wanted && (!ok || r < z.Ranges[index]) {
			index, ok = i, true
		}
	}
	return index, ok
}

// Within reports whether a UE must send a NACK: whether the centre of the nearest zone with an ID
// lies in range, or it cannot tell (TS 38.321 5.22.2.2.2).
func (z Zones) Within(p Position, zone, rangeIndex int) bool {
	if !p.Known || rangeIndex >= len(z.Ranges) {
		return true
	}
	along := func(m Metres, zone int) float64 {
		return math.Remainder(float64(m-z.Length*(Metres(zone)+0.5)), float64(z.Length*zonesPerAxis))
	}
	return Metres(math.Hypot(along(p.X, zone%zonesPerAxis), along(p.Y, zone/zonesPerAxis))) <= z.Ranges[rangeIndex]
}
