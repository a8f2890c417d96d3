package configs

var dataNames = []string{
	"sl-TimeResourcePSCCH", "sl-FreqResourcePSCCH", "sl-DMRS-ScrambleID", "sl-NumReservedBits", "sl-MaxNumPerReserve",
	"sl-MultiReserveResource", "sl-PSSCH-DMRS-TimePatternList", "sl-BetaOffsets2ndSCI", "sl-Scaling", "sl-X-Overhead",
}

// readData checks the parameters of the PSCCH and PSSCH, which a pool's description includes.
func (s *settings) readData(config *Config) {
	read(s.fields, "sl-TimeResourcePSCCH", oneOf(2, 3), 2)
	if prbs := read(s.fields, "sl-FreqResourcePSCCH", oneOf(10, 12, 15, 20, 25), 10); prbs > config.Pool.SubchannelSize {
		s.rule([]string{"sl-FreqResourcePSCCH", "sl-SubchannelSize"}, "sl-FreqResourcePSCCH is %d; allowed: up to sl-SubchannelSize, %d (TS 38.331 SL-PSCCH-Config)", prbs, config.Pool.SubchannelSize)
	}
	read(s.fields, "sl-DMRS-ScrambleID", integer(0, 65535), 0)
	read(s.fields, "sl-NumReservedBits", integer(2, 4), 2)
	read(s.fields, "sl-MaxNumPerReserve", oneOf(2, 3), 2)
	read(s.fields, "sl-MultiReserveResource", boolean, false)
	readList(s.fields, "sl-PSSCH-DMRS-TimePatternList", integer(2, 4), 1, 3, 2)
	readList(s.fields, "sl-BetaOffsets2ndSCI", integer(0, 18), 4, 4, 7, 10, 12, 13)
	read(s.fields, "sl-Scaling", oneOf(0.5, 0.65, 0.8, 1), 1)
	read(s.fields, "sl-X-Overhead", oneOf(0, 3, 6, 9), 0)
}
