package configs

import (
	"slices"

	"github.com/slphy/slphy/phy/nr"
)

const (
	psfchPeriod  = "sl-PSFCH-Period"
	harqPRBs     = "sl-PSFCH-RB-Set"
	conflictPRBs = "sl-RB-SetPSFCH"
)

var (
	subchannelNames = []string{"sl-NumSubchannel", "sl-SubchannelSize", "sl-StartRB-Subchannel", "sl-RB-Number"}
	poolNames       = with(subchannelNames, "sl-TimeResource")
	feedbackNames   = []string{
		psfchPeriod, harqPRBs, "sl-NumMuxCS-Pair", "sl-MinTimeGapPSFCH", "sl-PSFCH-HopID", "sl-PSFCH-CandidateResourceType", cpePSFCH,
		"sl-IUC-Scheme2", conflictPRBs, "sl-PSFCH-Occasion", "sl-SlotLevelResourceExclusion", "psfchFalseAlarm",
	}
)

func (s *settings) readPool(config *Config) {
	c, bwp := &config.Pool, config.Carrier.BWPSize
	c.StartPRB = nr.PRB(read(s.fields, "sl-StartRB-Subchannel", integer(0, 265), 0))
	c.SubchannelSize = read(s.fields, "sl-SubchannelSize", oneOf(10, 12, 15, 20, 25, 50, 75, 100), 10)
	c.PRBs = read(s.fields, "sl-RB-Number", integer(10, nr.MaxPRBs), bwp-int(c.StartPRB))
	c.Subchannels = read(s.fields, "sl-NumSubchannel", integer(1, 27), max(c.PRBs/c.SubchannelSize, 1))
	used, names := c.Subchannels*c.SubchannelSize, slices.Concat(subchannelNames, bwpNames)
	if !s.has("sl-RB-Number") {
		c.PRBs = used
	}
	if used > c.PRBs {
		s.rule(names, "sl-NumSubchannel %d × sl-SubchannelSize %d is more than sl-RB-Number %d (TS 38.214 8)", c.Subchannels, c.SubchannelSize, c.PRBs)
	} else if end := int(c.StartPRB) + c.PRBs; end > bwp {
		s.rule(names, "the pool (sl-StartRB-Subchannel %d, sl-NumSubchannel %d, sl-SubchannelSize %d) needs %d PRBs, but the bandwidth part has %d (TS 38.214 8)", c.StartPRB, c.Subchannels, c.SubchannelSize, end, bwp)
	}
	c.Bitmap = read(s.fields, "sl-TimeResource", bitString(10, 160), slices.Repeat([]bool{true}, 10))
}

func (s *settings) readFeedback(config *Config) {
	c := &config.Feedback
	c.Period = read(s.fields, psfchPeriod, oneOf(0, 1, 2, 4), 0)
	c.Pairs = read(s.fields, "sl-NumMuxCS-Pair", oneOf(1, 2, 3, 6), 2)
	c.MinGap = read(s.fields, "sl-MinTimeGapPSFCH", oneOf(2, 3), 2)
	c.HopID = read(s.fields, "sl-PSFCH-HopID", integer(0, 1023), 0)
	c.AllocSubCH = read(s.fields, "sl-PSFCH-CandidateResourceType", word("startSubCH", "allocSubCH"), 0) == 1
	c.CPE = s.readCPE(cpePSFCH, config.Carrier.Numerology)
	c.BeforeReservation = read(s.fields, "sl-PSFCH-Occasion", oneOf(0, 1), 0) == 1
	c.SlotLevelExclusion = read(s.fields, "sl-SlotLevelResourceExclusion", boolean, false)
	config.PSFCHFalseAlarm = read(s.fields, "psfchFalseAlarm", between(1e-12, 0.1, ""), 0.01)

	c.ConflictPRBs = s.readPSFCHPRBs(conflictPRBs, config)
	if !read(s.fields, "sl-IUC-Scheme2", boolean, true) {
		c.ConflictPRBs = nr.PRBSet{}
	}
	c.PRBs = s.readPSFCHPRBs(harqPRBs, config)
	if c.Period == 0 {
		return
	}
	if !s.has(harqPRBs) {
		s.defaultHARQPRBs(config)
	}
	for p := range c.PRBs.All() {
		if c.ConflictPRBs.Has(p) {
			s.rule([]string{conflictPRBs, harqPRBs}, "%s and %s share PRB %d of the pool; they must differ (TS 38.213 16.3.0)", conflictPRBs, harqPRBs, p-config.Pool.StartPRB)
		}
	}
}

func (s *settings) readPSFCHPRBs(name string, config *Config) nr.PRBSet {
	p := config.Pool
	set := read(s.fields, name, prbSet(p.StartPRB), nr.PRBSet{})
	if !s.has(name) || config.Feedback.Period == 0 {
		return set
	}
	names := slices.Concat([]string{name, psfchPeriod}, subchannelNames, bwpNames)
	for prb := range set.All() {
		if int(prb-p.StartPRB) >= p.PRBs {
			s.rule(names, "%s includes PRB %d, but the pool has %d PRBs (TS 38.213 16.3.0)", name, prb-p.StartPRB, p.PRBs)
		}
	}
	if unit := p.Subchannels * config.Feedback.Period; set.Len() == 0 || set.Len()%unit != 0 {
		s.rule(names, "%s has %d PRBs; allowed: a multiple of sl-NumSubchannel × %s = %d (TS 38.213 16.3.0)", name, set.Len(), psfchPeriod, unit)
	}
	return set
}

// defaultHARQPRBs takes the lowest PRBs that conflict information leaves, as many as divide evenly.
func (s *settings) defaultHARQPRBs(config *Config) {
	c, p := &config.Feedback, config.Pool
	unit := p.Subchannels * c.Period
	want := (p.PRBs - c.ConflictPRBs.Len()) / unit * unit
	if want <= 0 {
		s.rule(with(subchannelNames, conflictPRBs), "%s leaves fewer than %d PRBs for HARQ-ACK (TS 38.213 16.3.0)", conflictPRBs, unit)
	}
	for prb := p.StartPRB; c.PRBs.Len() < want && prb < nr.MaxPRBs; prb++ {
		if !c.ConflictPRBs.Has(prb) {
			c.PRBs.Add(prb)
		}
	}
}
