package configs

import (
	"slices"

	"github.com/slphy/slphy/phy/sci"
)

const (
	patternList = "sl-PSSCH-DMRS-TimePatternList"
	periodList  = "sl-ResourceReservePeriodList"
	extraTables = "sl-Additional-MCS-Table"
	csiBitmap   = "sl-CSI-RS-FreqAllocation"
	csiSymbol   = "sl-CSI-RS-FirstSymbol"
)

var (
	ptrsNames = []string{"sl-PTRS-Config", "sl-PTRS-TimeDensity", "sl-PTRS-FreqDensity", "sl-PTRS-RE-Offset"}
	dataNames = with(ptrsNames,
		"sl-TimeResourcePSCCH", "sl-FreqResourcePSCCH", "sl-DMRS-ScrambleID", "sl-NumReservedBits", "sl-IndicationUE-B", "sl-DetermineResourceType",
		"sl-MaxNumPerReserve", "sl-MultiReserveResource", periodList, patternList, "sl-BetaOffsets2ndSCI", "sl-Scaling", "sl-X-Overhead",
		extraTables, csiBitmap, csiSymbol,
	)
)

var reservePeriod = grammar[int]{"0 to 99, or 100 to 1000 in steps of 100 (ms)", func(text string) (int, bool) {
	ms, ok := number(text, "ms")
	return int(ms), ok && ms == float64(int(ms)) && ms >= 0 && ms <= 1000 && (ms < 100 || int(ms)%100 == 0)
}}

// readData reads the parameters of the PSCCH and the PSSCH.
func (s *settings) readData(config *Config) {
	config.Data = sci.Pool{
		Carrier: config.Carrier, StartPRB: config.Pool.StartPRB, SubchannelSize: config.Pool.SubchannelSize,
		Subchannels: config.Pool.Subchannels, PSFCHPeriod: read(s.fields, psfchPeriod, oneOf(0, 1, 2, 4), 0), Shared: config.Data.Shared,

		PSCCHSymbols:  read(s.fields, "sl-TimeResourcePSCCH", oneOf(2, 3), 2),
		PSCCHPRBs:     read(s.fields, "sl-FreqResourcePSCCH", oneOf(10, 12, 15, 20, 25), 10),
		ScrambleID:    read(s.fields, "sl-DMRS-ScrambleID", integer(0, 65535), 0),
		ReservedBits:  read(s.fields, "sl-NumReservedBits", integer(2, 4), 2),
		IndicationUEB: read(s.fields, "sl-IndicationUE-B", boolean, false),
		UEBPicksType:  read(s.fields, "sl-DetermineResourceType", word("uea", "ueb"), 0) == 1,
		MaxPerReserve: read(s.fields, "sl-MaxNumPerReserve", oneOf(2, 3), 2),
		DMRSPatterns:  readList(s.fields, patternList, integer(2, 4), 1, 3, 2),
		BetaOffsets:   [4]int(readList(s.fields, "sl-BetaOffsets2ndSCI", integer(0, 18), 4, 4, 7, 10, 12, 13)),
		Scaling:       read(s.fields, "sl-Scaling", oneOf(0.5, 0.65, 0.8, 1), 1),
		Overhead:      read(s.fields, "sl-X-Overhead", oneOf(0, 3, 6, 9), 0),
		ExtraTables: [][]sci.Table{nil, {sci.QAM256}, {sci.QAM64LowSE}, {sci.QAM256, sci.QAM64LowSE}}[1+
			read(s.fields, extraTables, word("qam256", "qam64LowSE", "qam256-qam64LowSE"), -1)],
	}
	p := &config.Data
	if p.PSCCHPRBs > p.SubchannelSize {
		s.rule([]string{"sl-FreqResourcePSCCH", "sl-SubchannelSize"}, "sl-FreqResourcePSCCH is %d; allowed: up to sl-SubchannelSize, %d (TS 38.331 SL-PSCCH-Config)", p.PSCCHPRBs, p.SubchannelSize)
	}
	if len(slices.Compact(slices.Sorted(slices.Values(p.DMRSPatterns)))) < len(p.DMRSPatterns) {
		s.rule([]string{patternList}, "%s has a value twice (TS 38.214 Table 8.1.3.2-1)", patternList)
	}
	periods := readList(s.fields, periodList, reservePeriod, 1, 16)
	if read(s.fields, "sl-MultiReserveResource", boolean, false) {
		if p.ReservePeriods = periods; periods == nil {
			s.rule([]string{periodList, "sl-MultiReserveResource"}, "sl-MultiReserveResource needs %s, whose length sizes the SCI (TS 38.212 8.3.1.1)", periodList)
		} else if !slices.Contains(periods, 0) {
			s.warn([]string{periodList}, "%s has no 0, so every SCI that is sent reserves a period", periodList)
		}
	}
	s.readStartingSymbols(config)
	s.checkPlaces(p)
	s.readPTRS(p)
	s.readCSIRS(p)
}

// checkPlaces refuses a pool in which no PSSCH can start.
func (s *settings) checkPlaces(p *sci.Pool) {
	var err error
	for cell := 0; len(s.errs) == 0 && cell < p.Cells(p.Whole()).Count(); cell++ {
		if err = p.CheckPlace(p.Cell(cell)); err == nil {
			return
		}
	}
	if err != nil {
		s.rule(with(subchannelNames, dataStructure, "sl-FreqResourcePSCCH", guardBands), "no sub-channel can start a PSSCH: %v", err)
	}
}

func (s *settings) readPTRS(p *sci.Pool) {
	const fr2 = 24250e6
	// These defaults give L = 1 and K = 2, as a density that is not provided does (TS 38.214 6.2.3.1).
	p.PTRS = sci.PTRS{
		Provided:    read(s.fields, ptrsNames[0], boolean, slices.ContainsFunc(ptrsNames, s.has)),
		TimeDensity: [3]int(readList(s.fields, ptrsNames[1], integer(0, 29), 3, 3, 0, 0, 0)),
		FreqDensity: [2]int(readList(s.fields, ptrsNames[2], integer(1, 276), 2, 2, 1, 276)),
		Offset:      1 + read(s.fields, ptrsNames[3], word("offset01", "offset10", "offset11"), -1),
	}
	if !slices.IsSorted(p.PTRS.TimeDensity[:]) || !slices.IsSorted(p.PTRS.FreqDensity[:]) {
		s.rule(ptrsNames, "the thresholds of %s and %s must not fall (TS 38.214 6.2.3.1)", ptrsNames[1], ptrsNames[2])
	} else if p.PTRS.Provided && p.Centre < fr2 {
		s.warn(ptrsNames, "PT-RS is sent and expected, although the standard has it only in frequency range 2 (TS 38.214 8.2.3)")
	}
}

var csiAllocation = grammar[sci.CSIRS]{"12 bits for one port or 6 for two, with a single 1", func(text string) (sci.CSIRS, bool) {
	bits, ok := bitString(6, 12).parse(text)
	i := slices.Index(bits, true)
	if !ok || 12%len(bits) != 0 || i < 0 || slices.Contains(bits[i+1:], true) {
		return sci.CSIRS{}, false
	}
	// The rightmost bit is subcarrier 0 (TS 38.211 7.4.1.5.3).
	return sci.CSIRS{Ports: 12 / len(bits), Subcarrier: (len(bits) - 1 - i) * 12 / len(bits)}, true
}}

func (s *settings) readCSIRS(p *sci.Pool) {
	p.CSIRS = read(s.fields, csiBitmap, csiAllocation, sci.CSIRS{})
	p.CSIRS.Symbol = read(s.fields, csiSymbol, integer(3, 12), 0)
	if s.has(csiBitmap) != s.has(csiSymbol) {
		s.rule([]string{csiBitmap, csiSymbol}, "CSI-RS needs both %s and %s (TS 38.214 8.2.1)", csiBitmap, csiSymbol)
	}
}
