package configs

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/slphy/slphy/internal/sched/mode1"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/uplink"
)

const (
	configuredGrants = "sl-ConfiguredGrantConfigList"
	maxDownlinks     = 1024
	maxField         = 1<<19 - 1 // a FRIV for 27 sub-channels and 5 RB sets
)

var mode1Names = []string{
	"mode", "uplinkSubcarrierSpacing", "downlinkSubcarrierSpacing", "timingAdvance", "pdcchSymbols", "sl-DCI-ToSL-Trans", "sl-PSFCH-ToPUCCH",
	"pdsch-HARQ-ACK-Codebook", "lowestPriority", "pucchResources", "pucchResourceSets", "pucchPower", configuredGrants, "grants", "baseStation",
}

// BaseStation is a scripted base station, which the simulated air gives a UE in mode 1. It grants
// resources for a new block at a period, and again for each block whose report is a NACK.
type BaseStation struct {
	Period                 time.Duration // 0 means that there is none
	Subchannels, Resources int           // of a grant
	MaxGrants              int           // for one block
	Loss                   float64       // the share of its DCIs that the UE misses
	ReportEvery            int           // reports go to the uplink slots that are multiples of this
	PUSCHEvery             int           // every so many reports fall on a PUSCH; 0 means none
}

func (s *settings) readMode1(config *Config) {
	if !config.Link.Mode1 {
		s.without(mode1Names[1:], "needs mode: 1")
		return
	}
	c := uplink.Default(config.Carrier.Numerology)
	c.UplinkMu, c.DownlinkMu = read(s.fields, "uplinkSubcarrierSpacing", spacing, c.UplinkMu), read(s.fields, "downlinkSubcarrierSpacing", spacing, c.DownlinkMu)
	c.TimingAdvance = nr.Tc(read(s.fields, "timingAdvance", duration, 0).Seconds() * float64(nr.TcPerSecond))
	c.PDCCHSymbols = read(s.fields, "pdcchSymbols", integer(1, 14), c.PDCCHSymbols)
	c.DCIToSL, c.PSFCHToPUCCH = readList(s.fields, "sl-DCI-ToSL-Trans", integer(1, 32), 1, 8, c.DCIToSL...), readList(s.fields, "sl-PSFCH-ToPUCCH", integer(0, 15), 0, 8, c.PSFCHToPUCCH...)
	if config.Feedback.Period == 0 && !s.has("sl-PSFCH-ToPUCCH") {
		c.PSFCHToPUCCH = nil
	}
	if read(s.fields, "pdsch-HARQ-ACK-Codebook", word("dynamic", "semiStatic", "semi-static"), 0) > 0 {
		c.Codebook = uplink.SemiStatic
	}
	c.LowestPriority = read(s.fields, "lowestPriority", integer(1, 8), 8)
	c.SharedSpectrum, c.PSFCHOccasions, c.RBSets = config.IsShared(), config.Feedback.Occasions(), config.Data.CountedRBSets()
	s.readPUCCHs(&c)
	s.readConfiguredGrants(&c)
	if config.Feedback.Period == 0 && (len(c.PSFCHToPUCCH) > 0 || slices.ContainsFunc(c.Grants, func(g uplink.ConfiguredGrant) bool { return g.HasPUCCH })) {
		s.warn([]string{"sl-PSFCH-ToPUCCH", configuredGrants, "sl-PSFCH-Period"}, "the pool has no PSFCH, so there are no uplink reports (TS 38.213 16.5)")
	}
	config.Mode1 = sched.Mode1{Config: c, Script: s.readDownlinks(), Power: read(s.fields, "pucchPower", between[nr.DBm](-40, 33, "dBm"), 0)}
	if n := s.get("baseStation"); n != nil {
		f := s.fieldsOf(n, "period", "subchannels", "resources", "maxGrants", "loss", "reportEvery", "puschEvery")
		config.BaseStation = BaseStation{
			Period: time.Duration(read(f, "period", milliseconds, 10)) * time.Millisecond, Subchannels: read(f, "subchannels", integer(1, config.Pool.Subchannels), 1),
			Resources: read(f, "resources", integer(1, config.Data.MaxPerReserve), 1), MaxGrants: read(f, "maxGrants", integer(1, 32), 4),
			Loss: read(f, "loss", between(0.0, 1, ""), 0), ReportEvery: read(f, "reportEvery", integer(1, 16), 1), PUSCHEvery: read(f, "puschEvery", integer(0, 1000), 0),
		}
		if len(config.Mode1.Script) > 0 {
			s.rule([]string{"grants", "baseStation"}, "a baseStation makes all the grants itself: leave out one of grants and baseStation")
		}
	}
	if len(s.errs) > 0 {
		return
	}
	if _, err := mode1.New(c, mode1.PoolOf(&config.Config, sched.NewRules(config.Config)), 0); err != nil {
		for line := range strings.SplitSeq(err.Error(), "\n") {
			s.blame(&s.errs, mode1Names, "%s", line)
		}
	}
}

func (s *settings) readPUCCHs(c *uplink.Config) {
	if s.has("pucchResources") {
		c.PUCCHs = nil
	}
	for i, f := range s.entries("pucchResources", 128, "pucch-ResourceId", "format", "startingSymbolIndex", "nrofSymbols") {
		c.PUCCHs = append(c.PUCCHs, uplink.PUCCH{
			ID: read(f, "pucch-ResourceId", integer(0, 127), i), Format: read(f, "format", integer(0, 4), 0),
			StartSymbol: read(f, "startingSymbolIndex", integer(0, 13), 12), Symbols: read(f, "nrofSymbols", integer(1, 14), 2),
		})
	}
	if s.has("pucchResourceSets") {
		c.PUCCHSets = nil
	}
	for _, f := range s.entries("pucchResourceSets", 4, "resourceList", "maxPayloadSize") {
		c.PUCCHSets = append(c.PUCCHSets, uplink.PUCCHSet{Resources: readList(f, "resourceList", integer(0, 127), 1, 8), MaxPayload: read(f, "maxPayloadSize", integer(4, 256), 0)})
	}
}

func (s *settings) readConfiguredGrants(c *uplink.Config) {
	const offset1, sfn1, k1 = "sl-TimeOffsetCG-Type1", "sl-TimeReferenceSFN-Type1", "sl-PSFCH-ToPUCCH-CG-Type1"
	const time1, freq1, start1, set1 = "sl-TimeResourceCG-Type1", "sl-FreqResourceCG-Type1", "sl-StartSubchannelCG-Type1", "sl-StartRBsetCG-Type1"
	const pucch1, pucch2 = "sl-N1PUCCH-AN", "sl-N1PUCCH-AN-Type2"
	type1 := []string{offset1, sfn1, k1, time1, freq1, start1, set1, pucch1}
	for i, f := range s.entries(configuredGrants, 8, with(type1, pucch2, "sl-ConfigIndexCG", "type", "sl-PeriodCG", "sl-NrOfHARQ-Processes", "sl-HARQ-ProcID-offset", "lowestPriority")...) {
		kind, pucch := read(f, "type", oneOf(1, 2), 1), pucch1
		if kind == 2 {
			pucch = pucch2
			f.without(type1, "is for a configured grant of type 1; type 2 has "+pucch2+", and takes the rest from its DCI")
		} else if f.without([]string{pucch2}, "needs type: 2"); f.has(k1) && !f.has(pucch1) {
			f.rule([]string{k1}, "%s needs %s, the PUCCH resource (TS 38.213 16.5)", k1, pucch1)
		}
		c.Grants = append(c.Grants, uplink.ConfiguredGrant{
			Index: read(f, "sl-ConfigIndexCG", integer(0, 7), i), Type: kind,
			Period:    time.Duration(read(f, "sl-PeriodCG", milliseconds, 100)) * time.Millisecond,
			Processes: read(f, "sl-NrOfHARQ-Processes", integer(1, 16), 1), ProcessOffset: read(f, "sl-HARQ-ProcID-offset", integer(0, 15), 0),
			LowestPriority: read(f, "lowestPriority", integer(1, 8), 8), HasPUCCH: f.has(pucch), N1PUCCH: read(f, pucch, integer(0, 127), 0),
			TimeOffset: read(f, offset1, integer(0, 7999), 0), ReferenceSFN: read(f, sfn1, referenceSFN, 0),
			TRIV: read(f, time1, integer(0, 496), 0), FRIV: read(f, freq1, integer(0, maxField), 0), Subchannel: read(f, start1, integer(0, 26), 0), RBSet: read(f, set1, integer(0, 4), 0),
			PSFCHToPUCCH: read(f, k1, integer(0, 15), 4),
		})
	}
}

var referenceSFN = grammar[int]{"0, 512", func(text string) (int, bool) {
	return oneOf(0, 512).parse(strings.TrimPrefix(strings.ToLower(text), "sfn"))
}}

// without refuses names that would have no effect.
func (f *fields) without(names []string, why string) {
	for _, name := range names {
		if f.has(name) {
			f.rule([]string{name}, "%s %s", name, why)
		}
	}
}

var (
	sidelinkNames = []string{"csRnti", "pool", "timeGap", "process", "ndi", "subchannel", "rbSet", "friv", "triv", "timing", "pucchResource", "configIndex"}
	uplinkNames   = []string{"uplinkSlot", "startSymbol"}
	downlinkNames = slices.Concat([]string{"type", "slot", "sai"}, sidelinkNames, uplinkNames)
)

func (s *settings) readDownlinks() (all []sched.Downlink) {
	for _, f := range s.entries("grants", maxDownlinks, downlinkNames...) {
		if !f.has("slot") {
			f.rule([]string{"slot"}, "a scripted grant needs the slot of its DCI")
		}
		all = append(all, readDownlink(f))
	}
	slices.SortStableFunc(all, func(a, b sched.Downlink) int { return cmp.Compare(a.Slot(), b.Slot()) })
	return all
}

// readDownlink leaves the checks that need the pool to the UE, which refuses a DCI as an event.
func readDownlink(f *fields) sched.Downlink {
	field := func(name string) int { return read(f, name, integer(0, maxField), 0) }
	slot := func(name string) nr.Slot { return nr.Slot(read(f, name, integer(0, 1<<31-1), 0)) }
	d := sched.Downlink{
		IsUplink: read(f, "type", word("sidelink", "uplink"), 0) == 1, Now: !f.has("slot"),
		DCI: uplink.DCI{
			Slot: slot("slot"), CSRNTI: read(f, "csRnti", boolean, false), Pool: field("pool"), TimeGap: field("timeGap"), Process: field("process"), NDI: field("ndi"),
			Subchannel: field("subchannel"), RBSet: field("rbSet"), FRIV: field("friv"), TRIV: field("triv"), Timing: field("timing"), PUCCH: field("pucchResource"),
			ConfigIndex: field("configIndex"), SAI: field("sai"),
		},
		PUSCH: uplink.PUSCH{Slot: slot("slot"), UplinkSlot: slot("uplinkSlot"), StartSymbol: field("startSymbol")},
	}
	if f.has("sai") {
		d.PUSCH.SAI = new(d.DCI.SAI)
	}
	if !d.IsUplink {
		f.without(uplinkNames, "needs type: uplink")
	} else if f.without(sidelinkNames, "is not a field of an uplink grant"); !f.has("uplinkSlot") {
		f.rule([]string{"uplinkSlot", "type"}, "a grant of type uplink needs uplinkSlot")
	}
	return d
}

// ParseDownlink reads one grant, written as a JSON object with the names of an entry of grants.
// Errors give the name of its source, and the number of its line.
func ParseDownlink(name string, number int, line []byte) (d sched.Downlink, err error) {
	where := fmt.Sprint(name, ":", number)
	// JSON allows white space in places where YAML does not.
	var compact bytes.Buffer
	if json.Compact(&compact, line) != nil || compact.Bytes()[0] != '{' {
		return d, fmt.Errorf(`%s: expected a JSON object, such as {"process": 3, "ndi": 1}`, where)
	}
	root, err := parseBytes(where, compact.Bytes())
	if err != nil {
		return d, err
	}
	root.where = where
	for _, item := range root.items {
		item.where = where
	}
	r := &report{}
	d = readDownlink(r.fieldsOf(root, downlinkNames...))
	return d, r.err()
}
