package configs

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/slphy/slphy/phy/dialect"
	"github.com/slphy/slphy/phy/nr"
)

const (
	scsName    = "subcarrierSpacing"
	pointAName = "sl-AbsoluteFrequencyPointA"
)

var (
	// What the size of the bandwidth part, and the place of the carrier, are made from.
	bwpNames    = []string{"bwpSize", "bwpStartPRB", "locationAndBandwidth", "carrierBandwidth", "bandwidth", scsName}
	centreNames = []string{"frequency", pointAName, "offsetToCarrier", "frequencyShift7p5khzSL", "valueN", "band"}
	symbolNames = []string{"sl-LengthSymbols", "sl-StartSymbol", "cyclicPrefix"}

	carrierNames = slices.Concat(bwpNames, centreNames, symbolNames)
)

func with(rest []string, first ...string) []string { return append(first, rest...) }

var bandName = grammar[string]{"an NR band, such as n47", func(text string) (string, bool) {
	name := "n" + strings.TrimPrefix(strings.ToLower(text), "n")
	return name, regexp.MustCompile(`^n\d{1,3}$`).MatchString(name)
}}

func (s *settings) readCarrier(config *Config) {
	c := &config.Carrier
	config.Band = read(s.fields, "band", bandName, "n47")
	c.Dialect = read(s.fields, dialectName, dialects, dialect.Standard)
	c.Mu = read(s.fields, scsName, spacing, 1)
	c.ExtendedCP = read(s.fields, "cyclicPrefix", word("normal", "extended"), 0) == 1
	if c.ExtendedCP && c.Mu != 2 {
		s.rule([]string{"cyclicPrefix", scsName}, "cyclicPrefix is extended at %v; allowed only at 60 kHz (TS 38.211 Table 8.2.2-1)", c.SCS())
		c.ExtendedCP = false
	}
	s.readWidth(c)
	s.readCentre(config)
	s.readBWP(c)
	c.StartSymbol = read(s.fields, "sl-StartSymbol", integer(0, 7), 0)
	if s.has(secondSymbol) || !s.has("sl-StartSymbol") {
		c.StartSymbol = read(s.fields, firstSymbol, integer(0, 6), 0) // TS 38.214 8.1.2.1
	}
	c.LengthSymbols = read(s.fields, "sl-LengthSymbols", integer(7, 14), max(c.Symbols()-c.StartSymbol, 7))
	if c.StartSymbol+c.LengthSymbols > c.Symbols() {
		s.rule(symbolNames, "sl-StartSymbol %d and sl-LengthSymbols %d run past the slot's %d symbols (TS 38.213 16)", c.StartSymbol, c.LengthSymbols, c.Symbols())
	}
}

func (s *settings) readWidth(c *nr.Carrier) {
	inPRBs, inMHz := s.either("carrierBandwidth", "bandwidth")
	table := transmissionBandwidth[c.Mu]
	if c.PRBs = table[20]; c.PRBs == 0 {
		c.PRBs = 32
	}
	if inMHz && !s.bad[scsName] {
		allowed := fmt.Sprintf("at %v, %v MHz (TS 38.101-1 Table 5.3.2-1); or give carrierBandwidth in PRBs", c.SCS(), oneOf(slices.Sorted(maps.Keys(table))...).allowed)
		if len(table) == 0 {
			allowed = "none at 120 kHz; give carrierBandwidth in PRBs"
		}
		c.PRBs = read(s.fields, "bandwidth", grammar[int]{allowed, func(text string) (int, bool) {
			mhz, ok := scaled(text, 1e6)
			return table[mhz], ok && table[mhz] > 0
		}}, c.PRBs)
	}
	if inPRBs {
		prbs := read(s.fields, "carrierBandwidth", integer(nr.SSBPRBs, nr.MaxPRBs), c.PRBs)
		if inMHz && prbs != c.PRBs {
			s.rule([]string{"carrierBandwidth", "bandwidth", scsName}, "carrierBandwidth is %d PRBs, but bandwidth gives %d (TS 38.101-1 Table 5.3.2-1); keep one of them", prbs, c.PRBs)
		}
		c.PRBs = prbs
	}
}

// rasterShift is how far the carrier lies from where its ARFCNs say (TS 38.211 8.2.5).
func (s *settings) rasterShift() nr.Hz {
	shift := 5e3 * nr.Hz(read(s.fields, "valueN", integer(-1, 1), 0))
	if read(s.fields, "frequencyShift7p5khzSL", boolean, false) {
		shift += 7.5e3
	}
	return shift
}

var anyARFCN = integer(200, int(nr.MaxARFCN))

// arfcnSlack is how far a centre frequency that is written in round figures may lie from the
// ARFCNs that go with it: one step of valueN.
const arfcnSlack = 5e3 + 1

func (s *settings) readCentre(config *Config) {
	c := &config.Carrier
	b, known := bands[config.Band]
	c.OffsetToCarrier = read(s.fields, "offsetToCarrier", integer(0, 2199), 0)
	byCentre, byPointA := s.either("frequency", pointAName)
	if c.Centre = b.centre + s.rasterShift(); byCentre {
		c.Centre = read(s.fields, "frequency", frequency, c.Centre)
	}
	all := with(bwpNames, centreNames...)
	if byPointA {
		centre := nr.ARFCN(read(s.fields, pointAName, anyARFCN, 200)).Frequency() + s.rasterShift() + c.Centre - c.PointA()
		if !byCentre {
			c.Centre = centre
		} else if math.Abs(float64(centre-c.Centre)) > arfcnSlack {
			s.rule(all, "frequency is %v, but %s puts the centre at %v (TS 38.211 4.4.4.2); keep one of them", c.Centre, pointAName, centre)
		}
	}
	switch {
	case !known && !byCentre && !byPointA:
		s.rule(with(nil, "frequency", "band"), "band %s is not a sidelink band, so it has no default; give frequency", config.Band)
	case !known:
		s.warn([]string{"band"}, "%s is not a sidelink band of TS 38.101-1 5.2E", config.Band)
	case c.Centre-c.Width()/2 < b.low || c.Centre+c.Width()/2 > b.high:
		s.warn(all, "the carrier at %v does not lie within band %s, %v to %v", c.Centre, config.Band, b.low, b.high)
	case !b.onRaster(c.Centre):
		s.warn(all, "%v is off the channel raster of band %s (TS 38.101-1 5.4.2)", c.Centre, config.Band)
	}
}

func (s *settings) readBWP(c *nr.Carrier) {
	c.BWPSize = c.PRBs
	// A resource indicator value over 275 PRBs (TS 38.214 5.1.2.2.2).
	if riv := read(s.fields, "locationAndBandwidth", integer(0, 37949), -1); riv >= 0 {
		if c.BWPStart, c.BWPSize = riv%nr.MaxPRBs, riv/nr.MaxPRBs+1; c.BWPStart+c.BWPSize > nr.MaxPRBs {
			c.BWPStart, c.BWPSize = nr.MaxPRBs-1-c.BWPStart, nr.MaxPRBs+2-c.BWPSize
		}
	}
	c.BWPStart = read(s.fields, "bwpStartPRB", integer(0, nr.MaxPRBs-1), c.BWPStart)
	if !s.has("locationAndBandwidth") {
		c.BWPSize = c.PRBs - c.BWPStart
	}
	c.BWPSize = read(s.fields, "bwpSize", integer(nr.SSBPRBs, nr.MaxPRBs), c.BWPSize)
	if c.BWPSize < nr.SSBPRBs || c.BWPStart+c.BWPSize > c.PRBs {
		s.rule(bwpNames, "the bandwidth part, %d PRBs from PRB %d, must hold an S-SSB of 11 PRBs within the carrier's %d (TS 38.211 4.4.5, TS 38.213 16.1)", c.BWPSize, c.BWPStart, c.PRBs)
		c.BWPStart, c.BWPSize = 0, c.PRBs
	}
}
