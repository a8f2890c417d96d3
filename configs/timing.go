package configs

import (
	"slices"
	"strings"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/tdd"
)

const (
	cpeSSB   = "sl-CPE-StartingPositionS-SSB"
	cpePSFCH = "sl-CPE-StartingPositionPSFCH"
	tddBits  = "sl-TDD-Config"
)

func patternNames(prefix string) (names []string) {
	for _, name := range []string{"dl-UL-TransmissionPeriodicity", "nrofDownlinkSlots", "nrofDownlinkSymbols", "nrofUplinkSlots", "nrofUplinkSymbols"} {
		names = append(names, prefix+name)
	}
	return names
}

var (
	patterns = [2][]string{patternNames(""), patternNames("pattern2-")}
	tddNames = slices.Concat(patterns[0], patterns[1], []string{"referenceSubcarrierSpacing", tddBits})
)

func (s *settings) readTDD(config *Config) {
	n, c := config.Carrier.Numerology, &config.TDD
	byBits, byPattern := s.either(tddBits, patterns[0][0])
	if byBits && byPattern {
		s.rule([]string{tddBits}, "%s and %s both give the TDD pattern; keep one of them", tddBits, patterns[0][0])
	} else if byBits {
		s.readTDDBits(config)
		return
	}
	c.ReferenceMu = read(s.fields, "referenceSubcarrierSpacing", spacing, n.Mu)
	for i, names := range patterns {
		c.Patterns[i] = tdd.Pattern{
			Period:        read(s.fields, names[0], periodicity, 0),
			DownlinkSlots: read(s.fields, names[1], integer(0, 320), 0), DownlinkSymbols: read(s.fields, names[2], integer(0, 13), 0),
			UplinkSlots: read(s.fields, names[3], integer(0, 320), 0), UplinkSymbols: read(s.fields, names[4], integer(0, 13), 0),
		}
		if c.Patterns[i] != (tdd.Pattern{}) && (c.Patterns[i].Period == 0 || !c.Provided()) {
			missing := patterns[0][0]
			if c.Provided() {
				missing = names[0]
			}
			s.rule(with(tddNames, missing), "the TDD pattern needs %s (TS 38.213 11.1)", missing)
		}
	}
	if err := c.Validate(n); err != nil {
		for line := range strings.SplitSeq(err.Error(), "\n") {
			s.blame(&s.errs, with(tddNames, scsName)[1:], "%s", line)
		}
		*c = tdd.Config{}
	}
}

func (s *settings) readTDDBits(config *Config) {
	config.TDD = read(s.fields, tddBits, grammar[tdd.Config]{
		"12 bits that give a period and a number of slots within it (TS 38.213 16.1)",
		func(text string) (tdd.Config, bool) {
			bits, ok := bitString(12, 12).parse(text)
			if !ok {
				return tdd.Config{}, false
			}
			var value nr.TDDBits
			for _, bit := range bits {
				if value <<= 1; bit {
					value++
				}
			}
			return tdd.Read(value, config.Carrier.Numerology)
		},
	}, tdd.Config{})
}

func (s *settings) readCPE(name string, n nr.Numerology) nr.CPE {
	row := nr.CPE(read(s.fields, name, integer(0, 9), 0))
	if row > n.MaxCPE() {
		s.rule([]string{name, scsName}, "%s is %d, a reserved row at %v; allowed: %s (TS 38.211 Table 5.3.1-3)", name, row, n.SCS(), span(0, int(n.MaxCPE())))
		return 0
	}
	if n.CPESymbols(row) == 2 {
		s.warn([]string{name, scsName}, "%s %d reaches back two symbols, which only the drafts allowed (TS 38.213 16.1, 16.3.0)", name, row)
	}
	return row
}

// checkSlots looks at what the timing parameters give together. It returns the pool's slots, or nil
// if they cannot be known.
func (s *settings) checkSlots(c *Config) *pool.Slots {
	if len(s.errs) > 0 {
		return nil
	}
	for i := range c.Sync.Count {
		if slot := c.Sync.Slot(i); !c.TDD.UplinkFrom(c.Carrier.Numerology, slot, 0) {
			s.warn(with(tddNames, ssbTimeNames...), "slot %d of the S-SSB period is not all uplink, so no block is sent in it (TS 38.213 16.1)", slot)
		}
	}
	slots := pool.NewSlots(c.Carrier, c.Sync, c.TDD, c.Pool)
	if slots.Len() == 0 {
		s.rule(with(tddNames, "sl-TimeResource"), "sl-TimeResource and the TDD pattern leave no slot in the pool (TS 38.214 8)")
		return nil
	}
	return slots
}
