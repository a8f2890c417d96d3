// Package explain works the standard's rules out step by step, for one configuration.
package explain

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/phy/ssb"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/slss"
)

// Step is one line of working.
type Step struct {
	Name   string `json:"name"`
	Value  string `json:"value"`
	Clause string `json:"clause,omitempty"`
}

// Steps is a rule worked out.
type Steps []Step

func (s *Steps) add(name, clause, format string, args ...any) {
	*s = append(*s, Step{name, fmt.Sprintf(format, args...), clause})
}

// Write prints the steps as a table.
func (s Steps) Write(w io.Writer) error {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, step := range s {
		fmt.Fprintf(table, "%s\t%s\t%s\n", step.Name, step.Value, step.Clause)
	}
	err := table.Flush()
	for line := range strings.Lines(text.String()) {
		if err == nil {
			_, err = fmt.Fprintln(w, strings.TrimRight(line, " \n"))
		}
	}
	return err
}

// onRaster writes a frequency with its channel number.
func onRaster(f nr.Hz) string {
	n := nr.NearestARFCN(f)
	switch off := f - n.Frequency(); {
	case off > 0.5:
		return fmt.Sprintf("%v (ARFCN %d + %v)", f, n, off)
	case off < -0.5:
		return fmt.Sprintf("%v (ARFCN %d − %v)", f, n, -off)
	}
	return fmt.Sprintf("%v (ARFCN %d)", f, n)
}

func prbs(c nr.Carrier, first nr.PRB, count int) string {
	return fmt.Sprintf("PRBs %v: %v to %v", nr.PRBRange(first, count), c.Frequency(first, 0), c.Frequency(first, count*nr.SubcarriersPerPRB-1))
}

func microseconds(t nr.Tc) string { return fmt.Sprintf("%.2f µs", t.Seconds()*1e6) }

// Carrier says where everything lies in frequency.
func Carrier(config *configs.Config) (s Steps) {
	c, p := config.Carrier, config.Pool
	s.add("Band", "TS 38.101-1 5.2E", "%s", config.Band)
	s.add("Numerology", "TS 38.211 8.2.2", "µ = %d, %v: %d slots a frame, %d symbols a slot", c.Mu, c.Numerology, c.SlotsPerFrame(), c.Symbols())
	s.add("Symbol", "TS 38.211 5.3.1", "%s after a prefix of %s", microseconds(c.Useful()), microseconds(c.CP()))
	s.add("Carrier", "TS 38.211 4.4.2", "%d PRBs, %v", c.PRBs, c.Width())
	s.add("Centre (f0)", "TS 38.211 5.4", "%s", onRaster(c.Centre))
	s.add("Point A", "TS 38.211 4.4.4.2", "%s", onRaster(c.PointA()))
	s.add("Bandwidth part", "TS 38.211 8.2.8", "%s", prbs(c, 0, c.BWPSize))
	for k, set := range config.Shared.RBSets {
		if end := config.Shared.RBSets[max(k-1, 0)].End(); end < set.First {
			s.add("  guard band", "TS 38.214 7", "%s", prbs(c, end, int(set.First-end)))
		}
		s.add(fmt.Sprint("  RB set ", k), "TS 38.214 7", "%s", prbs(c, set.First, set.Size))
	}
	s.add("S-SSB", "TS 38.211 8.4.3.1", "%s", prbs(c, config.Sync.StartPRB, nr.SSBPRBs))
	s.add("  subcarrier 66", "TS 38.213 16.1", "%s", onRaster(config.SSBFrequency()))
	s.add("Pool", "TS 38.214 8", "%s", prbs(c, p.StartPRB, p.PRBs))
	s.subchannels(&config.Data)
	if second := config.Data.SecondSymbol; second > 0 {
		s.add("Starting symbols", "TS 38.214 8.1.2.1", "%d, or %d after a failed access in a slot without PSFCH", c.StartSymbol, second)
	}
	if config.Shared.Senses {
		s.add("Energy threshold", "TS 37.213 4.5.5", "%.1f dBm in each RB set", config.Threshold())
	}
	s.add("Sample rate", "", "%v, an FFT of %d", c.SampleRate(), c.FFTSize())
	for _, other := range config.Carriers {
		s.add("Further carrier", "TS 38.213 16.2.5", "%d PRBs at %s", other.Carrier.PRBs, onRaster(other.Carrier.Centre))
	}
	if stream := config.Stream(); len(config.Carriers) > 0 {
		s.add("Stream", "", "%d channel(s) at %v, the first around %v", stream.Channels, stream.Rate, stream.Centre)
	}
	return s
}

func (s *Steps) subchannels(p *sci.Pool) {
	for cell := range p.Cells(p.Whole()).Count() {
		at := p.Cell(cell)
		name, text := fmt.Sprint("  sub-channel ", at.Subchannel), prbs(p.Carrier, p.FirstPRB(cell), p.SubchannelSize)
		if p.Interlaced() {
			name, text = fmt.Sprint(name, " of set ", at.RBSet), fmt.Sprint("PRBs ", p.Allocation(at))
		}
		if p.Interlaced() && p.PSCCH(at).Len() >= p.PSCCHPRBs {
			first, span := p.PSCCH(at).Span()
			text += fmt.Sprint("; PSCCH up to ", int(first)+span-1)
		}
		if err := p.CheckPlace(at); err != nil {
			text += "; no PSSCH starts here"
		}
		s.add(name, "", "%s", text)
	}
}

// SSB works out the block in a slot.
func SSB(config *configs.Config, slot nr.Slot, b sched.SSB) (s Steps) {
	c, sync := config.Carrier, config.Sync
	s.add("Identity", "TS 38.211 8.4.2.1", "%d = %d + 336 × %d", b.ID, b.ID%336, b.ID/336)
	s.add("Position", "TS 38.213 16.1", "PRBs %v, subcarrier 66 at %s", nr.PRBRange(sync.StartPRB, nr.SSBPRBs), onRaster(config.SSBFrequency()))
	if len(sync.Repeats) > 0 {
		s.add("  repetitions", "", "PRBs %v", slss.PRBs(sync.Repeats))
	}
	if len(sync.NonAnchor) > 0 {
		s.add("  in other RB sets", "", "PRBs %v%s", slss.PRBs(sync.NonAnchor), map[bool]string{false: "; no power is left for them"}[b.NonAnchor])
	}
	s.add("Period", "TS 38.213 16.1", "%d slots (160 ms), from each DFN that is a multiple of 16", slss.Period(c.Numerology))
	for i := range sync.Count {
		note := ""
		if !config.TDD.UplinkFrom(c.Numerology, sync.Slot(i), 0) {
			note = "; not all uplink, so not sent"
		}
		s.add(fmt.Sprint("  block ", i), "", "%d + (%d + 1) × %d = slot %d, or %s%s", sync.Offset, sync.Interval, i, sync.Slot(i), c.FormatSlot(sync.Slot(i)), note)
	}
	if sync.Additional > 0 {
		s.add("  additional", "", "%d more occasion(s) for each block, %d slot(s) apart, if those before have failed", sync.Additional, sync.AdditionalGap+1)
	}
	for i, a := range sync.Others {
		if a.Count > 0 {
			s.add(fmt.Sprint("  allocation ", i+2), "", "%d block(s) from slot %d, %d apart", a.Count, a.Offset, a.Interval+1)
		}
	}
	s.add("Symbols", "TS 38.211 8.4.3.1", "S-PSS 1-2, S-SSS 3-4, PSBCH 0 and 5-%d, then a guard", ssb.Symbols(c.Numerology)-1)
	s.extension(c, sync.CPE, slot, 0)
	s.add("TDD pattern", "TS 38.213 11.1", "%v", config.TDD)
	bits := b.MIB.TDD().String()
	s.add("sl-TDD-Config", "TS 38.213 16.1", "%s %s %s (patterns, period, slots)", bits[:1], bits[1:5], bits[5:])
	s.add("MIB in "+c.FormatSlot(slot), "TS 38.331 6.6.2", "%v: inCoverage %v, DFN %d, slot %d", b.MIB, b.MIB.InCoverage(), b.MIB.DFN(), b.MIB.SlotIndex())
	steps, _ := SSBPower(config)
	return append(s, steps...)
}

func (s *Steps) extension(c nr.Carrier, row nr.CPE, slot nr.Slot, symbol int) {
	if row != 0 {
		s.add("CP extension", "TS 38.211 Table 5.3.1-3", "row %d: %s before symbol %d", row, microseconds(c.Extension(row, slot, symbol)), symbol)
	}
}
