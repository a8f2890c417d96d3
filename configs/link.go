package configs

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/mac"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/sensing"
)

const maxTraffic = 64 // generators

var linkNames = []string{
	"layer2Id", "groups", "memberId", "position", "sl-ZoneLength", "sl-TransRange",
	"mcs", "mcsTable", "layers", "betaOffsetIndicator", "dmrsSymbols", "sl-CSI-Acquisition", "sl-MaxTransNum", "blindTransmissions",
}

var (
	layer2ID = grammar[mac.ID]{"0 to 16777215, or 0x0 to 0xffffff", func(text string) (mac.ID, bool) {
		digits, hex := strings.CutPrefix(strings.ToLower(text), "0x")
		id, err := strconv.ParseUint(digits, map[bool]int{false: 10, true: 16}[hex], 24)
		return mac.ID(id), err == nil
	}}
	castType = parsed("unicast, groupcast, groupcast-nack, broadcast", nr.ParseCast)
)

func (s *settings) readLink(config *Config) {
	l, p := &config.Link, &config.Data
	*l = sched.Link{
		ID:       read(s.fields, "layer2Id", layer2ID, s.defaultID),
		Groups:   readList(s.fields, "groups", layer2ID, 0, 64),
		MemberID: read(s.fields, "memberId", integer(0, 255), 0),
		Zones: mac.Zones{
			Length: mac.Metres(read(s.fields, "sl-ZoneLength", oneOf(5, 10, 20, 30, 40, 50), 10)),
			Ranges: readList(s.fields, "sl-TransRange", between[mac.Metres](20, 1000, "m"), 1, 16),
		},
		Link: harq.Link{
			Mode1:              read(s.fields, "mode", oneOf(1, 2), 2) == 1,
			Layers:             read(s.fields, "layers", oneOf(1, 2), 1),
			BetaOffset:         read(s.fields, "betaOffsetIndicator", integer(0, 3), 0),
			DMRSSymbols:        read(s.fields, "dmrsSymbols", integer(2, 4), 0),
			CSIRequest:         read(s.fields, "sl-CSI-Acquisition", boolean, false),
			MaxTransmissions:   read(s.fields, "sl-MaxTransNum", integer(1, harq.MaxTransmissions), 4),
			BlindTransmissions: read(s.fields, "blindTransmissions", integer(1, harq.MaxTransmissions), 2),
		},
	}
	if xy := readList(s.fields, "position", between[mac.Metres](-4e7, 4e7, "m"), 2, 2); xy != nil {
		l.Position = mac.Position{Known: true, X: xy[0], Y: xy[1]}
	}
	table := sci.Table(read(s.fields, "mcsTable", word("qam64", "qam256", "qam64LowSE"), 0))
	if l.Table = 1 + slices.Index(p.ExtraTables, table); l.Table == 0 && table != sci.QAM64 {
		s.rule([]string{"mcsTable", extraTables}, "mcsTable is %v, which %s does not include (TS 38.214 8.1.3.1)", table, extraTables)
	}
	l.MCS = read(s.fields, "mcs", integer(0, table.MaxMCS()), 9)
	if l.DMRSSymbols != 0 && !slices.Contains(p.DMRSPatterns, l.DMRSSymbols) {
		s.rule([]string{"dmrsSymbols", patternList}, "dmrsSymbols is %d, which %s does not include (TS 38.214 8.2.2)", l.DMRSSymbols, patternList)
	}
	if l.CSIRequest && p.CSIRS.Ports == 0 {
		s.rule([]string{"sl-CSI-Acquisition", csiBitmap}, "sl-CSI-Acquisition needs %s and %s (TS 38.214 8.2.1)", csiBitmap, csiSymbol)
	}
}

func (s *settings) readTraffic(first *Config) {
	lists := s.newFields(s.where)
	lists.values["traffic"] = s.traffic
	sound := len(s.errs) == 0
	for _, f := range lists.entries("traffic", maxTraffic, "destination", "cast", "priority", "members", "range", "feedback", "bytes", "start", "period", "count", "delayBudget", "carrier", "grant") {
		carrier := read(f, "carrier", integer(0, len(first.Carriers)), 0)
		c := first.All()[carrier]
		t := sched.Traffic{
			Packet: sched.Packet{
				Destination: read(f, "destination", layer2ID, mac.MaxID),
				Cast:        read(f, "cast", castType, nr.Unicast),
				Priority:    read(f, "priority", integer(1, 8), 8),
				Members:     readList(f, "members", integer(0, 255), 1, sched.MaxMembers),
				Range:       read(f, "range", between[mac.Metres](1, 1000, "m"), 0),
				Blind:       !read(f, "feedback", boolean, true),
				Budget:      time.Duration(read(f, "delayBudget", milliseconds, 0)) * time.Millisecond,
				Carrier:     carrier,
			},
			Bytes:  read(f, "bytes", integer(1, mac.MaxSDU), 100),
			Start:  read(f, "start", duration, 0),
			Period: read(f, "period", duration, 100*time.Millisecond),
			Count:  read(f, "count", integer(1, 1e9), 0),
		}
		if slot := time.Millisecond >> c.Carrier.Mu; t.Period < slot {
			f.refuse("period", f.get("period"), "one slot, "+slot.String()+", or more")
		}
		if !f.has("destination") && t.Cast != nr.Broadcast {
			f.rule([]string{"cast"}, "%v traffic needs a destination", t.Cast)
		} else if sound && len(f.bad) == 0 {
			if b, err := c.Block(&t.Packet, t.Bytes); err != nil {
				f.rule([]string{"bytes"}, "%v", err)
			} else {
				t.Pinned = readGrant(f, c, b)
			}
		}
		c.Traffic = append(c.Traffic, t)
	}
}

// readGrant reads the resources that a generator starts on.
func readGrant(f *fields, c *Config, b harq.Block) (all []sensing.Resource) {
	shape, _, _ := c.Link.Fit(&c.Data, b.Format, b.Bytes) // Block has found that it fits
	cells := c.Data.Cells(c.Data.Whole()).Count()
	for _, at := range readList(f, "grant", pair("SLOT:SUBCHANNEL, such as 12:0", 8000, cells-1), 1, harq.MaxTransmissions) {
		r := sensing.Resource{Slot: pool.Index(at[0]), Place: c.Data.Cell(at[1])}
		r.Subchannels, r.RBSets = shape.Subchannels, shape.RBSets
		if err := c.Data.CheckPlace(r.Place); err != nil {
			f.rule([]string{"grant"}, "a block on %d sub-channel(s) cannot start at %d: %v", shape.Subchannels, at[1], err)
		}
		all = append(all, r)
	}
	period := read(f, "period", duration, 100*time.Millisecond)
	if _, reserves := harq.PeriodIndex(&c.Data, int(period.Milliseconds())); all != nil && (!reserves || period%time.Millisecond != 0) {
		f.rule([]string{"grant", "period"}, "grant needs sl-MultiReserveResource, and a period that is in %s", periodList)
	}
	return all
}
