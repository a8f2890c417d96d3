package configs

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/slphy/slphy/sched/mac"
)

// sections only group a file for its readers: a name means the same in any of them.
var sections = []string{"carrier", "bwp", "tdd", "sync", "pool", "link", "power", "receiver", "unlicensed", "selection", "coexistence", "cell"}

// draftNames maps names from the drafts of Release 18 to the final ones.
var draftNames = map[string]string{
	"sl-CP-Extension-SSB":   cpeSSB,
	"sl-CP-Extension-PSFCH": cpePSFCH,

	"sl-NumberRepeatedSSB":           repetitions,
	"sl-GapRepeatedSSB":              repetitionGap,
	"sl-NumAdditionalOccasionPerSSB": additional,
	"sl-TimeGapAdditionalOccasion":   additionalGap,
	"sl-PowerOffsetAnchor":           anchorOffset,

	"sl-candidatePSFCH-Occasions":    psfchOccasions,
	"sl-PSFCH-Type":                  psfchStructure,
	"sl-PSFCH-Type2-CommonInterlace": commonIndex,
	"sl-PSFCH-Type2-DedicatedPRB":    dedicatedPRBs,

	"transmissionStructureForPSCCHandPSSCH": dataStructure,
	"numInterlacePerSubchannel":             perSubchannel,
	"intraCellGuardBandsSL-List":            guardBands,
	"startingSymbolFirst":                   firstSymbol,
	"startingSymbolSecond":                  secondSymbol,
	"numRefSymbolLength":                    referenceLength,
	"numRefPRBOfInterlace":                  referencePRBs,

	"CPEStartingPositionsPSCCH-PSSCH-InitiateCOT":        cpeInitiate + "List",
	"CPEStartingPositionsPSCCH-PSSCH-SharedCOT":          cpeWithin + "List",
	"DefaultCPEStartingPositionsPSCCH-PSSCH-InitiateCOT": cpeInitiate + "Default",
	"DefaultCPEStartingPositionsPSCCH-PSSCH-SharedCOT":   cpeWithin + "Default",
}

var parameters = slices.Concat(
	dialectNames, carrierNames, tddNames, syncNames, poolNames, dataNames, feedbackNames, linkNames, powerNames,
	selectionNames, coexistNames, aggregationNames, sharedNames, mode1Names, slices.Sorted(maps.Keys(draftNames)),
)

// settings are the parameters of all layers: what a file extends, the file, then overrides.
type settings struct {
	*fields
	layer           int
	script, traffic *node
	defaultID       mac.ID
}

func newSettings(r *report) *settings { return &settings{fields: r.newFields(""), defaultID: 1} }

func (s *settings) addSource(source, dir string, depth int) error {
	root, dir, err := open("presets", source, dir)
	if err != nil {
		return err
	}
	return s.addDocument(root, dir, depth)
}

func (s *settings) addDocument(root *node, dir string, depth int) error {
	if err := s.checkVersion(root); err != nil {
		return err
	}
	for _, warning := range root.warnings {
		if !slices.Contains(s.warnings, warning) {
			s.warnings = append(s.warnings, warning)
		}
	}
	top := s.newFields(root.where)
	var loose []*node
	for _, item := range root.items {
		name, ok := s.recognise(item, slices.Concat([]string{"version", "extends", "script", "traffic"}, sections, parameters))
		switch {
		case !ok:
		case slices.Contains(sections, name):
			loose = append(loose, s.mapping(item)...)
		case slices.Contains(parameters, name):
			loose = append(loose, item)
		default:
			top.put(name, item)
		}
	}
	if base := read(top, "extends", anyText, ""); base != "" {
		if depth == maxExtends {
			return fmt.Errorf("%s: extends goes more than %d files deep; does one extend itself?", top.get("extends").where, maxExtends)
		}
		if err := s.addSource(base, dir, depth+1); err != nil && depth == 0 {
			return fmt.Errorf("%s: %w", top.get("extends").where, err)
		} else if err != nil {
			return err
		}
	}
	s.takeLists(top)
	s.where = root.where
	s.addLayer(loose)
	return nil
}

// takeLists replaces the script and the traffic with any that f has.
func (s *settings) takeLists(f *fields) {
	s.script, s.traffic = cmp.Or(f.values["script"], s.script), cmp.Or(f.values["traffic"], s.traffic)
}

func (s *settings) addLayer(items []*node) {
	s.layer++
	for _, item := range items {
		name, ok := s.recognise(item, parameters)
		if !ok {
			continue
		}
		if final, draft := draftNames[name]; draft {
			name = final
		}
		value := *item
		value.layer = s.layer
		s.put(name, &value)
	}
}

// addFlags adds NAME=VALUE overrides. An empty value takes a parameter away.
func (s *settings) addFlags(sets []string) {
	for _, set := range sets {
		name, text, ok := strings.Cut(set, "=")
		n := flagNode(name, text, "--set")
		if section, rest, dotted := strings.Cut(n.name, "."); dotted && slices.Contains(sections, fold(section)) {
			n.name = rest
		}
		if ok {
			s.addLayer([]*node{n})
		} else {
			s.fail(n, "%.48q is not NAME=VALUE", set)
		}
	}
}

// flagNode reads a value as it is written on one line: nothing, a scalar or a list in brackets.
func flagNode(name, text, where string) *node {
	n := &node{kind: scalar, name: strings.TrimSpace(name), text: strings.Trim(text, ` "`), where: where}
	switch {
	case n.text == "":
		n.kind = null
	case strings.HasPrefix(n.text, "["):
		n.kind = list
		for item := range strings.SplitSeq(strings.Trim(n.text, "[]"), ",") {
			n.items = append(n.items, &node{kind: scalar, text: strings.Trim(item, ` "`), where: where})
		}
	}
	return n
}

// either reports which of two ways to say one thing count. The later layer hides the earlier.
func (s *settings) either(a, b string) (useA, useB bool) {
	x, y := s.get(a), s.get(b)
	return x != nil && (y == nil || x.layer >= y.layer), y != nil && (x == nil || y.layer >= x.layer)
}

func (s *settings) finish() (*Config, error) {
	c := s.build()
	if err := s.err(); err != nil {
		return nil, err
	}
	c.Warnings = s.warnings
	return c, nil
}

func (s *settings) build() *Config {
	c := &Config{}
	s.readCarrier(c)
	s.readRBSets(c)
	s.readTDD(c)
	s.readPeerSync(c)
	s.readPool(c)
	s.readStructure(c)
	s.readData(c)
	s.readFeedback(c)
	s.readLink(c)
	s.readPower(c)
	s.readSelection(c)
	s.readAccess(c)
	s.readCoexist(c)
	s.applyDialect(c)
	slots := s.checkSlots(c)
	s.readMode1(c)
	s.readCarriers(c)
	s.readTraffic(c)
	s.readScript(c, slots)
	return c
}
