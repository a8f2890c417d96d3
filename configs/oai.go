package configs

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/slphy/slphy/internal/band"
	"github.com/slphy/slphy/internal/libconfig"
	"github.com/slphy/slphy/phy/dialect"
	"github.com/slphy/slphy/phy/nr"
)

const (
	oaiRoot   = "SIDELINK_PRECONFIGURATION"
	oaiTxPool = "sl_TxResPools"
	oaiRxPool = "sl_RxResPools"
	oaiUE     = "sl_UEINFO"
	oaiCSIRS  = "sl_csi_rs"
	oaiChoice = "rsrc_selection_params"
)

// oaiSetting says which parameter one of OpenAirInterface's settings is.
type oaiSetting struct {
	group, name, parameter string
	values                 string // what each index stands for; empty for a plain number
	fallback               int    // OpenAirInterface's own, or noFallback
}

const noFallback = -1

var oaiSettings = []oaiSetting{
	{oaiRoot, "sl_dl_UL_TransmissionPeriodicity", "dl-UL-TransmissionPeriodicity", "0.5 0.625 1 1.25 2 2.5 5 10", 6},
	{oaiRoot, "sl_nrofDownlinkSlots", "nrofDownlinkSlots", "", 7},
	{oaiRoot, "sl_nrofDownlinkSymbols", "nrofDownlinkSymbols", "", 10},
	{oaiRoot, "sl_nrofUplinkSlots", "nrofUplinkSlots", "", 2},
	{oaiRoot, "sl_nrofUplinkSymbols", "nrofUplinkSymbols", "", 4},

	{"sl_FrequencyCommonConfig", "sl_offstToCarrier", "offsetToCarrier", "", 0},
	{"sl_FrequencyCommonConfig", "sl_subcarrierSpacing", scsName, "15 30 60 120", 1},
	{"sl_FrequencyCommonConfig", "sl_carrierBandwidth", "carrierBandwidth", "", 106},
	{"sl_FrequencyCommonConfig", "sl_absoluteFrequencyPointA", pointAName, "", 792000},
	{"sl_FrequencyCommonConfig", "sl_absoluteFrequencySSB", ssbARFCN, "", 792372},

	{"sl_BWP", "sl_locationAndBandwidth", "locationAndBandwidth", "", 28875},
	{"sl_BWP", "sl_LengthSymbols", "sl-LengthSymbols", "7 8 9 10 11 12 13 14", 7},
	{"sl_BWP", "sl_StartSymbol", "sl-StartSymbol", "", 0},

	{"sl_syncCfg", "sl_NumSSB_WithinPeriod_0", "sl-NumSSB-WithinPeriod", "1 2 4 8 16 32 64", 1},
	{"sl_syncCfg", "sl_TimeOffsetSSB_0", "sl-TimeOffsetSSB", "", 8},
	{"sl_syncCfg", "sl_TimeInterval_0", "sl-TimeInterval", "", 60},

	{oaiTxPool, "sl_TimeResourcePSCCH", "sl-TimeResourcePSCCH", "2 3", 1},
	{oaiTxPool, "sl_FreqResourcePSCCH", "sl-FreqResourcePSCCH", "10 12 15 20 25", 4},
	{oaiTxPool, "sl_SubchannelSize", "sl-SubchannelSize", "10 12 15 20 25 50 75 100", 0},
	{oaiTxPool, "sl_StartRB_Subchannel", "sl-StartRB-Subchannel", "", 0},
	{oaiTxPool, "sl_RB_Number", "sl-RB-Number", "", 106},
	{oaiTxPool, "sl_NumSubchannel", "sl-NumSubchannel", "", 10},
	{oaiTxPool, "sl_PSFCH_Period", psfchPeriod, "0 1 2 4", 0},
	{oaiTxPool, "sl_NumMuxCS_Pair", "sl-NumMuxCS-Pair", "1 2 3 6", 1},
	{oaiTxPool, "sl_MinTimeGapPSFCH", "sl-MinTimeGapPSFCH", "2 3", 1},
	{oaiTxPool, "sl_PSFCH_HopID", "sl-PSFCH-HopID", "", 1},
	{oaiTxPool, "sl_PSFCH_CandidateResourceType", "sl-PSFCH-CandidateResourceType", "startSubCH allocSubCH", 0},

	{oaiChoice, "sl_MaxNumPerReserve", "sl-MaxNumPerReserve", "2 3", 0},
	{oaiCSIRS, "symb_l0", csiSymbol, "", noFallback},
	{oaiUE, "srcid", "memberId", "", noFallback},
}

// sl10Fallbacks holds those in which the branch sl-release-1.0 differs from develop.
var sl10Fallbacks = map[string]int{"sl_FreqResourcePSCCH": 1, "sl_PSFCH_Period": 3}

// oaiUnused holds the settings that change nothing that slphy must know to read or answer a signal.
var oaiUnused = map[string][]string{
	oaiRoot:   {"sl_AllowedResourceSelectionConfig", "sl_ConfiguredGrantConfig"},
	oaiCSIRS:  {"csi_Type", "sl_powerControlOffset", "sl_powerControlOffsetSS", "slot_Offset", "slot_Periodicity", "sl_CSI_Acquisition", "sl_LatencyBoundCSI_Report"},
	oaiChoice: {"sl_Priority", "sl_SelectionWindow", "sl_Thres_RSRP", "sl_SensingWindow", "sl_ResourceReservePeriod", "sl_RS_ForSensing", "sl_TxPercentage"},
	oaiUE:     {"thirdOctet", "fourthOctet"},
}

// oaiBuiltIn is what OpenAirInterface fixes in its code.
var oaiBuiltIn = []string{patternList + "=[2,3,4]", "sl-BetaOffsets2ndSCI=[0,4,8,12]", "sl-Scaling=0.5"}

var (
	oaiStart  = regexp.MustCompile(`(?im)^\s*` + oaiRoot + `\s*[=:]`)
	yamlStart = regexp.MustCompile(`(?im)^[\s{"]*(version|extends)"?\s*:`)
)

// isOAI goes by the content, and by the name where that says nothing.
func isOAI(file, text string) bool {
	return oaiStart.MatchString(text) || strings.EqualFold(filepath.Ext(file), ".conf") && !yamlStart.MatchString(text)
}

// oaiFile is one of OpenAirInterface's configurations, on its way to being one of ours.
type oaiFile struct {
	report
	name   string
	groups map[string]*fields
	root   *node
}

// parseOAI translates the sidelink part of a file. Each value keeps its line.
func parseOAI(file, text string) (*node, error) {
	all, err := libconfig.Parse(text)
	if syntax, ok := errors.AsType[*libconfig.Error](err); ok {
		return nil, fmt.Errorf("%s:%d: not a valid OpenAirInterface configuration: %s", file, syntax.Line, syntax.Problem)
	}
	f := &oaiFile{name: file, groups: map[string]*fields{}}
	for _, s := range all.Items {
		if strings.EqualFold(s.Name, oaiRoot) {
			f.readGroup(oaiRoot, s)
		}
	}
	if f.groups[oaiRoot] == nil {
		return nil, fmt.Errorf("%s has no %s, so it is not one of OpenAirInterface's sidelink configurations", file, oaiRoot)
	}
	f.root = &node{kind: mapping, where: f.groups[oaiRoot].where}
	f.choosePool()
	f.translate()
	f.root.warnings = f.warnings
	return f.root, f.err()
}

// oaiNames returns the settings that a group may hold, and the groups within it.
func oaiNames(group string) (settings, groups []string) {
	if group == oaiRxPool {
		group = oaiTxPool
	}
	for _, s := range oaiSettings {
		if s.group == group {
			settings = append(settings, s.name)
		} else if group == oaiRoot {
			groups = append(groups, s.group, oaiRxPool)
		}
	}
	return settings, groups
}

// readGroup takes a group, or a list of one, as OpenAirInterface has them.
func (f *oaiFile) readGroup(name string, s libconfig.Setting) {
	at := f.node(s)
	if first := f.groups[name]; first != nil {
		f.fail(at, "%s is given twice; the first is at %s", name, first.where)
		return
	}
	if s.Kind == libconfig.List && len(s.Items) == 0 {
		return
	}
	own := f.newFields(at.where)
	if f.groups[name] = own; s.Kind == libconfig.List && len(s.Items) == 1 {
		s = s.Items[0]
	}
	if s.Kind != libconfig.Group {
		f.fail(at, "%s must be a list of one group, as in ( { NAME = VALUE; } )", name)
		return
	}
	settings, groups := oaiNames(name)
	known := slices.Concat(settings, groups, oaiUnused[name])
	for _, item := range s.Items {
		switch i := slices.IndexFunc(known, func(k string) bool { return strings.EqualFold(k, item.Name) }); {
		case i < 0 && len(f.warnings) < maxProblems:
			note(&f.warnings, f.node(item).where, "%.48q is not read; the nearest name is %s", item.Name, nearest(item.Name, known))
		case i < 0:
		case i < len(settings):
			own.put(known[i], f.node(item))
		case i < len(settings)+len(groups):
			f.readGroup(known[i], item)
		}
	}
}

func (f *oaiFile) node(s libconfig.Setting) *node {
	kinds := [...]kind{libconfig.Scalar: scalar, libconfig.Group: mapping, libconfig.List: list}
	return &node{kind: kinds[s.Kind], name: s.Name, text: s.Text, where: fmt.Sprintf("%s:%d", f.name, s.Line)}
}

// choosePool takes the pool for sending, or else the one for receiving, since slphy has one for both.
func (f *oaiFile) choosePool() {
	tx, rx := f.groups[oaiTxPool], f.groups[oaiRxPool]
	if tx == nil || rx == nil {
		if tx == nil && rx != nil {
			f.groups[oaiTxPool] = rx
		}
		return
	}
	for _, s := range oaiSettings {
		if s.group == oaiTxPool && s.read(tx) != s.read(rx) {
			note(&f.warnings, rx.where, "%s differs between %s and %s; the latter's is used", s.name, oaiRxPool, oaiTxPool)
		}
	}
}

// read returns the setting's number in a group, which may be missing.
func (s oaiSetting) read(group *fields) int {
	if group == nil {
		return s.fallback
	}
	allowed, most := "a whole number from 0", 1<<31-1
	if values := strings.Fields(s.values); len(values) > 0 {
		most = len(values) - 1
		allowed = fmt.Sprintf("an index from 0 to %d, for %s", most, strings.Join(values, ", "))
	}
	return read(group, s.name, grammar[int]{allowed, func(text string) (int, bool) {
		digits, base := strings.TrimRight(strings.ToLower(text), "l"), 10
		if hex, ok := strings.CutPrefix(digits, "0x"); ok {
			digits, base = hex, 16
		}
		v, err := strconv.ParseInt(digits, base, 32)
		return int(v), err == nil && v >= 0 && int(v) <= most
	}}, s.fallback)
}

func (f *oaiFile) add(where, name, text string) {
	f.root.items = append(f.root.items, flagNode(name, text, where))
}

// branch goes by the settings that develop does not have.
func (f *oaiFile) branch() dialect.Dialect {
	if pool := f.groups[oaiTxPool]; pool != nil && pool.has("sl_PSFCH_Period") || cmp.Or(f.groups[oaiChoice], f.groups[oaiCSIRS], f.groups[oaiUE]) != nil {
		return dialect.OAISL10
	}
	return dialect.OAIDevelop
}

func (f *oaiFile) translate() {
	here, branch := f.root.where, f.branch()
	f.add(here, "version", strconv.Itoa(formatVersion))
	for _, set := range oaiBuiltIn {
		name, text, _ := strings.Cut(set, "=")
		f.add(here, name, text)
	}
	for _, s := range oaiSettings {
		group, where := f.groups[s.group], here
		if group != nil && group.has(s.name) {
			where = group.get(s.name).where
		}
		if own, differs := sl10Fallbacks[s.name]; differs && branch == dialect.OAISL10 {
			s.fallback = own
		}
		v := s.read(group)
		if v == noFallback || group == nil && s.group == oaiTxPool {
			continue
		}
		text := strconv.Itoa(v)
		if s.values != "" {
			text = strings.Fields(s.values)[v]
		}
		f.add(where, s.parameter, text)
		f.imply(where, s.parameter, v)
	}
	f.add(here, writtenFor, branch.String())
}

// imply adds the parameters that go with one.
func (f *oaiFile) imply(where, parameter string, v int) {
	switch parameter {
	case pointAName:
		for _, name := range []string{"n14", "n38", "n47", "n79"} {
			b, _ := band.Named(name)
			if at := nr.ARFCN(v).Frequency(); at >= b.Low && at < b.High {
				f.add(where, "band", name)
			}
		}
	case csiSymbol:
		f.add(where, csiBitmap, "000000000001")
	case "memberId":
		// OpenAirInterface puts the same ID in the SCI and in the MAC subheader, which holds the top byte.
		f.add(where, "layer2Id", strconv.Itoa(v%256*0x010001))
	}
}
