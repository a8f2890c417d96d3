package configs

import (
	"slices"

	"github.com/slphy/slphy/internal/band"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/power"
)

var classPower = map[int]nr.DBm{1: 31, 2: 26, 3: 23, 5: 20}

var powerNames = []string{
	"powerClass", "sl-MaxTransPower", "dlPathloss", "psfch-TxNumber", "dl-P0-PSBCH", "dl-Alpha-PSBCH", "dl-P0-PSFCH", "dl-Alpha-PSFCH",
	"dl-P0-PSSCH-PSCCH", "dl-Alpha-PSSCH-PSCCH", "sl-P0-PSSCH-PSCCH", "sl-Alpha-PSSCH-PSCCH", "txShaping",
	"mpr", "rsrpReportInterval", "rxFullScale",
}

func (s *settings) readPower(config *Config) {
	c, classes := &config.Power, []int{3, 1, 2, 5}
	if b, known := band.Named(config.Band); known {
		classes = b.Classes
	}
	class := read(s.fields, "powerClass", oneOf(1, 2, 3, 5), classes[0])
	if !slices.Contains(classes, class) {
		s.warn([]string{"powerClass"}, "band %s has no power class %d (TS 38.101-1 6.2E.1)", config.Band, class)
	}
	c.Class = classPower[class]
	config.Shaping = Shaping(read(s.fields, "txShaping", word("auto", "on", "off"), 0))
	c.MaxTransPower = read(s.fields, "sl-MaxTransPower", between[nr.DBm](-30, 33, "dBm"), c.Class)
	c.DLPathloss = read(s.fields, "dlPathloss", between[nr.DB](0, 250, "dB"), 0)
	c.MaxPSFCHs = read(s.fields, "psfch-TxNumber", oneOf(4, 8, 16), 16)
	c.PSBCH = s.readControl("dl-P0-PSBCH", "dl-Alpha-PSBCH")
	c.PSFCH = s.readControl("dl-P0-PSFCH", "dl-Alpha-PSFCH")
	c.Data = s.readControl("dl-P0-PSSCH-PSCCH", "dl-Alpha-PSSCH-PSCCH")
	c.Sidelink, c.Filter = s.readControl("sl-P0-PSSCH-PSCCH", "sl-Alpha-PSSCH-PSCCH"), config.Reference.Filter
	c.UsesMPR = read(s.fields, "mpr", boolean, false)
	c.MPR.Class, c.MPR.PRBs, c.MPR.BWPStart = class, config.Carrier.PRBs, config.Carrier.BWPStart
	c.MPR.TwoPorts = config.Link.Layers > 1
	config.Link.ReportInterval = read(s.fields, "rsrpReportInterval", milliseconds, 120)
	config.RxFullScale = read(s.fields, "rxFullScale", between[nr.DBm](-120, 60, "dBm"), -30)
	for _, name := range []string{"dl-P0-PSBCH", "dl-P0-PSFCH", "dl-P0-PSSCH-PSCCH"} {
		if s.has(name) && !s.has("dlPathloss") {
			s.warn([]string{name}, "%s is set without dlPathloss, so the downlink pathloss is taken as 0 dB", name)
		}
	}
}

func (s *settings) readControl(p0, alpha string) power.Control {
	return power.Control{
		Provided: s.has(p0),
		P0:       read(s.fields, p0, between[nr.DBm](-202, 24, "dBm"), 0),
		Alpha:    read(s.fields, alpha, oneOf(0, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1), 1),
	}
}
