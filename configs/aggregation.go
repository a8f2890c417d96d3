package configs

import (
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
)

var aggregationNames = []string{"carriers", "carrierLayout"}

// All returns the configuration of each carrier, this one first.
func (c *Config) All() []*Config { return append([]*Config{c}, c.Carriers...) }

// Stream is the samples that carry a configuration.
type Stream struct {
	Centre, Width, Rate nr.Hz
	Channels            int // that each hold a carrier, at the carrier's own centre; else 1
}

// Stream returns the smallest stream, at a power of two times the spacing, that the carriers fill to
// 85 % or less.
func (c *Config) Stream() Stream {
	s := Stream{Centre: c.Carrier.Centre, Width: c.Carrier.Width(), Rate: c.Carrier.SampleRate(), Channels: 1}
	for _, other := range c.Carriers {
		if c.OnChannels {
			s.Width, s.Channels = max(s.Width, other.Carrier.Width()), s.Channels+1
			continue
		}
		low, high := min(s.Centre-s.Width/2, other.Carrier.Centre-other.Carrier.Width()/2), max(s.Centre+s.Width/2, other.Carrier.Centre+other.Carrier.Width()/2)
		s.Width = high - low
		s.Centre = low + s.Width/2
	}
	for 85*s.Rate < 100*s.Width {
		s.Rate *= 2
	}
	return s
}

// readCarriers builds each further carrier from the same parameters, and its own over them.
func (s *settings) readCarriers(c *Config) {
	c.OnChannels = read(s.fields, "carrierLayout", word("wide", "channels"), 0) == 1
	n := s.get("carriers")
	if n == nil {
		return
	}
	most := sched.MaxCarriers - 1
	if c.OnChannels {
		most = 1 // a radio has two channels
	}
	if n.kind != list || len(n.items) > most {
		s.refuse("carriers", n, "a list of up to 3 further carriers, or 1 with carrierLayout channels")
		return
	}
	for _, item := range n.items {
		own := &settings{fields: s.newFields(item.where), layer: s.layer, defaultID: s.defaultID}
		own.values = maps.Clone(s.values)
		own.addLayer(s.mapping(item))
		delete(own.values, "carriers")
		if c.Carriers = append(c.Carriers, own.build()); len(s.errs) == 0 {
			s.checkBeside(c, item)
		}
	}
	const widest = 4096 // subcarriers in a stream
	if len(s.errs) == 0 && c.Stream().Rate > widest*c.Carrier.SCS() {
		s.rule([]string{"carriers"}, "the carriers span %v, and one stream holds %v at this spacing; move them closer, or set carrierLayout to channels", c.Stream().Width, 0.85*widest*c.Carrier.SCS())
	}
}

// checkBeside holds the last carrier against the others (TS 38.213 16.2.5).
func (s *settings) checkBeside(c *Config, entry *node) {
	all := c.All()
	last := all[len(all)-1]
	a, b := c.Carrier, last.Carrier
	switch {
	case c.IsShared() || last.IsShared() || c.Link.Mode1 || last.Link.Mode1:
		s.fail(entry, "carrier aggregation is for mode 2 in licensed spectrum (TS 38.321 5.22.1.11)")
	case a.Numerology != b.Numerology || a.StartSymbol != b.StartSymbol || a.LengthSymbols != b.LengthSymbols:
		s.fail(entry, "all carriers must have the same subcarrierSpacing, cyclicPrefix, sl-StartSymbol and sl-LengthSymbols (TS 38.213 16.2.5)")
	case !samePSFCHPower(c, last):
		s.fail(entry, "all carriers must give a PSFCH the same power: the same powerClass, mpr, sl-MaxTransPower, psfch-TxNumber, dl-P0-PSFCH, dl-Alpha-PSFCH and dlPathloss (TS 38.213 16.2.5)")
	case !reflect.DeepEqual(c.Coexist, last.Coexist) || c.OnChannels != last.OnChannels:
		s.fail(entry, "carrierLayout and %s are the UE's, and cannot differ between its carriers", strings.Join(coexistNames, ", "))
	case !samePSFCHSlots(c, last):
		s.fail(entry, "all carriers must have their PSFCH in the same slots, and their S-SSBs too (TS 38.213 16.2.5)")
	case c.OnChannels && max(c.Ports(), last.Ports()) > 1:
		s.fail(entry, "with a carrier on each of the radio's channels, none is left for a second layer or CSI-RS port")
	case slices.ContainsFunc(all[:len(all)-1], func(o *Config) bool {
		return nr.Hz(math.Abs(float64(o.Carrier.Centre-b.Centre))) < (o.Carrier.Width()+b.Width())/2
	}):
		s.fail(entry, "the carrier at %v overlaps another; give each its own frequency", b.Centre)
	}
}

func samePSFCHPower(a, b *Config) bool {
	x, y := &a.Power, &b.Power
	return x.Class == y.Class && x.UsesMPR == y.UsesMPR && x.PSFCH == y.PSFCH && x.MaxPSFCHs == y.MaxPSFCHs &&
		(a.Feedback.Period == 0 || x.MaxTransPower == y.MaxTransPower && (!x.PSFCH.Provided || x.DLPathloss == y.DLPathloss))
}

func samePSFCHSlots(a, b *Config) bool {
	x, y := sched.NewRules(a.Config), sched.NewRules(b.Config)
	for slot := range nr.Slot(a.Carrier.SlotsPerCycle()) {
		if x.Feedback.HasPSFCH(slot) != y.Feedback.HasPSFCH(slot) || a.Sync.Has(a.Carrier.Numerology, slot) != b.Sync.Has(a.Carrier.Numerology, slot) {
			return false
		}
	}
	return true
}
