// Package tdd says which symbols a TDD pattern leaves to the sidelink (TS 38.213 11.1), and builds
// and reads sl-TDD-Config (16.1).
package tdd

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/slphy/slphy/phy/nr"
)

const normalSymbols = 14

// Pattern is TDD-UL-DL-Pattern. Its counts are in the reference numerology.
type Pattern struct {
	Period                         time.Duration
	DownlinkSlots, DownlinkSymbols int
	UplinkSlots, UplinkSymbols     int
}

// Config is sl-TDD-Configuration. A pattern without a period is not provided, so the zero value
// leaves every slot to the sidelink.
type Config struct {
	ReferenceMu int
	Patterns    [2]Pattern
}

// Provided reports whether there is a pattern.
func (c Config) Provided() bool { return c.Patterns[0].Period > 0 }

func slots(period time.Duration, mu int) int { return int(period << mu / time.Millisecond) }

// Validate checks c for use with a bandwidth part of numerology n.
func (c Config) Validate(n nr.Numerology) error {
	if !c.Provided() {
		return nil
	}
	var errs []error
	reference := nr.Numerology{Mu: c.ReferenceMu}
	if c.ReferenceMu > n.Mu {
		errs = append(errs, fmt.Errorf("the reference spacing %v is above the carrier's %v (TS 38.213 11.1)", reference.SCS(), n.SCS()))
	}
	for i, p := range c.Patterns {
		used := (p.DownlinkSlots+p.UplinkSlots)*normalSymbols + p.DownlinkSymbols + p.UplinkSymbols
		if p.Period<<c.ReferenceMu%time.Millisecond != 0 {
			errs = append(errs, fmt.Errorf("pattern %d: %v is not a whole number of slots at %v (TS 38.213 11.1)", i+1, p.Period, reference.SCS()))
		} else if have := slots(p.Period, c.ReferenceMu) * normalSymbols; used > have {
			errs = append(errs, fmt.Errorf("pattern %d takes %d symbols, but %v has %d at %v (TS 38.213 11.1)", i+1, used, p.Period, have, reference.SCS()))
		}
	}
	if c.row() < 0 && c.Patterns[1].Period == 0 {
		errs = append(errs, fmt.Errorf("one pattern of %v is not in TS 38.213 Table 16.1-1", c.Patterns[0].Period))
	} else if c.row() < 0 {
		errs = append(errs, fmt.Errorf("patterns of %v and %v are not in TS 38.213 Table 16.1-2", c.Patterns[0].Period, c.Patterns[1].Period))
	}
	return errors.Join(errs...)
}

// UplinkFrom reports whether symbol first of slot s, in numerology n, is uplink. Uplink symbols run
// to the end of their pattern, so the rest of the slot then is too.
func (c Config) UplinkFrom(n nr.Numerology, s nr.Slot, first int) bool {
	if !c.Provided() {
		return true
	}
	// An extended symbol is uplink if the normal ones that it overlaps are.
	firstNormal := first * normalSymbols / n.Symbols()
	slot := n.InCycle(s) % slots(c.Patterns[0].Period+c.Patterns[1].Period, n.Mu)
	p := c.Patterns[0]
	if inFirst := slots(p.Period, n.Mu); slot >= inFirst {
		p, slot = c.Patterns[1], slot-inFirst
	}
	toEnd := (slots(p.Period, n.Mu)-slot)*normalSymbols - firstNormal
	return toEnd <= (p.UplinkSlots*normalSymbols+p.UplinkSymbols)<<(n.Mu-c.ReferenceMu)
}

// periods lists P and P2 in µs for each value of a0 to a4: Table 16.1-1, then Table 16.1-2.
var periods = [32][2]time.Duration{
	{500}, {625}, {1000}, {1250}, {2000}, {2500}, {4000}, {5000}, {10000},
	16: {500, 500}, {625, 625}, {1000, 1000}, {500, 2000}, {1250, 1250}, {2000, 500},
	{1000, 3000}, {2000, 2000}, {3000, 1000}, {1000, 4000}, {2000, 3000}, {2500, 2500}, {3000, 2000}, {4000, 1000},
	{5000, 5000}, {10000, 10000},
}

func (c Config) row() int {
	return slices.Index(periods[:], [2]time.Duration{c.Patterns[0].Period / time.Microsecond, c.Patterns[1].Period / time.Microsecond})
}

// granularity is w of Table 16.1-2.
func granularity(row, mu int) int {
	switch {
	case row == 31:
		return 1 << mu
	case row == 30:
		return 1 << max(mu-1, 0)
	case row >= 22:
		return 1 << max(mu-2, 0)
	}
	return 1
}

// radix is ⌈(P·2^µ + 1)/w⌉, the number of values that the first of two patterns can take.
func radix(first time.Duration, mu, w int) int { return (slots(first, mu) + w) / w }

// Bits builds sl-TDD-Config for a valid c.
func (c Config) Bits(carrier nr.Carrier) nr.TDDBits {
	if !c.Provided() {
		return nr.NoTDD
	}
	usable := func(p Pattern) int {
		l, scale := carrier.Symbols(), carrier.Mu-c.ReferenceMu
		n := p.UplinkSlots<<scale + p.UplinkSymbols<<scale/l
		if p.UplinkSymbols<<scale%l >= l-carrier.StartSymbol {
			n++
		}
		return n
	}
	w := granularity(c.row(), carrier.Mu)
	u := usable(c.Patterns[1])/w*radix(c.Patterns[0].Period, carrier.Mu, w) + usable(c.Patterns[0])/w
	return nr.TDDBits(c.row()<<7 | u)
}

// Read returns the pattern that a received sl-TDD-Config stands for, in whole slots of numerology
// n. It fails on a reserved period, and on more slots than the period has.
func Read(bits nr.TDDBits, n nr.Numerology) (c Config, ok bool) {
	if bits == nr.NoTDD {
		return Config{}, true
	}
	row, u := int(bits>>7), int(bits&127)
	c.ReferenceMu = n.Mu
	c.Patterns[0] = Pattern{Period: periods[row][0] * time.Microsecond, UplinkSlots: u}
	if second := periods[row][1]; second > 0 {
		w := granularity(row, n.Mu)
		r := radix(c.Patterns[0].Period, n.Mu, w)
		c.Patterns[0].UplinkSlots = u % r * w
		c.Patterns[1] = Pattern{Period: second * time.Microsecond, UplinkSlots: u / r * w}
	}
	return c, c.Provided() && c.Validate(n) == nil
}

func (c Config) String() string {
	if !c.Provided() {
		return "none"
	}
	text := ""
	for i, p := range c.Patterns {
		if p.Period > 0 {
			text += fmt.Sprintf("%s%v ending in %d uplink slots", [2]string{"", ", then "}[i], p.Period, p.UplinkSlots)
		}
		if p.UplinkSymbols > 0 {
			text += fmt.Sprintf(" after %d uplink symbols", p.UplinkSymbols)
		}
	}
	return fmt.Sprintf("%s at %v", text, nr.Numerology{Mu: c.ReferenceMu}.SCS())
}
