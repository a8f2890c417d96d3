package configs

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/internal/floor"
	"github.com/slphy/slphy/phy/dialect"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/slss"
)

const (
	dialectName = "dialect"
	// writtenFor names the stack that a file's values come from, whichever dialect is spoken.
	writtenFor = "writtenFor"
)

var (
	dialectNames = []string{dialectName, writtenFor}
	dialects     = parsed(strings.Join(dialect.Names(), ", "), dialect.Parse)
)

// readPeerSync is readSync, with what other stacks allow themselves: a block that does not start on
// a PRB, and more blocks than the standard has or the period holds. It hands readSync the nearest
// values that the standard allows, and then adds the rest.
func (s *settings) readPeerSync(c *Config) {
	if read(s.fields, writtenFor, dialects, dialect.Standard)|c.Carrier.Dialect == dialect.Standard || c.IsShared() {
		s.readSync(c)
		return
	}
	given := s.values
	s.values = maps.Clone(given)
	defer func() { s.values = given }()
	c.SSBShift = s.alignBlock(c.Carrier)
	count := s.fitBlocks(c.Carrier)
	s.readSync(c)
	if c.Sync.Count = max(c.Sync.Count, count); c.SSBShift > 0 && int(c.Sync.StartPRB)+nr.SSBPRBs == c.Carrier.BWPSize {
		s.rule(with(bwpNames, ssbARFCN), "the S-SSB ends %d subcarrier(s) above the bandwidth part (TS 38.213 16.1)", c.SSBShift)
	}
}

// replace gives a parameter that is provided another value.
func (s *settings) replace(name string, value int) {
	n := *s.get(name)
	n.text = strconv.Itoa(value)
	s.values[name] = &n
}

// alignBlock moves the block down to the start of its PRB, and returns by how many subcarriers.
func (s *settings) alignBlock(c nr.Carrier) int {
	if _, byARFCN := s.either("ssbStartPRB", ssbARFCN); !byARFCN {
		return 0
	}
	f := nr.ARFCN(read(s.fields, ssbARFCN, anyARFCN, 200)).Frequency() + s.rasterShift()
	k := math.Round(float64((f - c.Frequency(0, nr.SSBCentre)) / c.SCS()))
	_, shift := floor.DivMod(int64(k), nr.SubcarriersPerPRB)
	if s.bad[ssbARFCN] || math.Abs(float64(f-c.Frequency(0, nr.SSBCentre+int(k)))) > arfcnSlack {
		return 0
	}
	s.replace(ssbARFCN, int(nr.NearestARFCN(f-s.rasterShift()-nr.Hz(shift)*c.SCS())))
	return int(shift)
}

// fitBlocks restates the first allocation as the standard counts it. It returns how many of its
// blocks lie within the period, or 0 where the defaults decide.
func (s *settings) fitBlocks(c nr.Carrier) int {
	offsetName, intervalName, countName := allocations[0][0], allocations[0][1], allocations[0][2]
	interval := read(s.fields, intervalName, integer(0, 639), -1)
	if interval < 0 {
		return 0
	}
	spacing, count := departure.Set(c.Dialect).SSBSpacing(interval), read(s.fields, countName, oneOf(1, 2, 4, 8, 16, 32, 64), 0)
	if spacing == 0 {
		spacing, count = 1, min(count, 1)
	}
	if s.replace(intervalName, spacing-1); count == 0 {
		return 0
	}
	room := slss.Period(c.Numerology) - 1 - read(s.fields, offsetName, integer(0, 1279), defaultSSBOffset)
	count = min(count, 1+max(room, 0)/spacing)
	legal := slss.MaxCount(c)
	for legal > count {
		legal /= 2
	}
	s.replace(countName, legal)
	return count
}

// defaultSSBOffset is sl-TimeOffsetSSB where it is not provided.
const defaultSSBOffset = 3

// applyDialect sets what the dialect fixes whatever is configured, and checks what it needs.
func (s *settings) applyDialect(c *Config) {
	d, names := c.Carrier.Dialect, []string{dialectName}
	if peer := read(s.fields, writtenFor, dialects, d); peer != d && !s.has(dialectName) {
		s.warn([]string{writtenFor}, "this configuration is for OpenAirInterface, whose signals need --dialect %v; without it they are sent and read as %v", peer, d)
	}
	if departure.Set(d).Has(departure.UnicastAsGroupcast) && !slices.Contains(c.Link.Groups, c.Link.ID) {
		c.Link.Groups = append(c.Link.Groups, c.Link.ID)
	}
	turns, fixed := departure.Set(d).Turns()
	if !fixed {
		return
	}
	c.Feedback.MinGap = turns.Length
	if c.IsShared() || c.Link.Mode1 {
		s.rule(names, "the dialect %v has neither shared spectrum nor mode 1", d)
	}
	for slot := range 2 * c.Carrier.SlotsPerFrame() {
		if turns.Has(slot) && !c.TDD.UplinkFrom(c.Carrier.Numerology, nr.Slot(slot), c.Carrier.StartSymbol) {
			s.warn(with(tddNames, dialectName), "the dialect %v sends in the last %d of every %d slots, although the TDD pattern does not have slot %d as uplink", d, turns.Length, turns.Period, slot)
			break
		}
	}
}
