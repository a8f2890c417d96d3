package configs

import (
	"slices"

	"github.com/slphy/slphy/phy/nr"
)

var (
	subchannelNames = []string{"sl-NumSubchannel", "sl-SubchannelSize", "sl-StartRB-Subchannel", "sl-RB-Number"}
	poolNames       = with(subchannelNames, "sl-TimeResource")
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
	c.Bitmap = read(s.fields, "sl-TimeResource", bitString(10, 160), slices.Repeat([]bool{true}, 10))
	if read(s.fields, dataStructure, dataStructures, 0) == 1 {
		return // its RB sets place an interlaced pool
	}
	if used > c.PRBs {
		s.rule(names, "sl-NumSubchannel %d × sl-SubchannelSize %d is more than sl-RB-Number %d (TS 38.214 8)", c.Subchannels, c.SubchannelSize, c.PRBs)
	} else if end := int(c.StartPRB) + c.PRBs; end > bwp {
		s.rule(names, "the pool (sl-StartRB-Subchannel %d, sl-NumSubchannel %d, sl-SubchannelSize %d) needs %d PRBs, but the bandwidth part has %d (TS 38.214 8)", c.StartPRB, c.Subchannels, c.SubchannelSize, end, bwp)
	}
}
