package sci

import (
	"slices"

	"github.com/slphy/slphy/phy/nr"
)

// SecondStage is the format of a second-stage SCI (TS 38.212 Table 8.3.1.1-1).
type SecondStage int

// The formats.
const (
	Format2A SecondStage = iota
	Format2B
	Format2C
	Format2D
)

func (f SecondStage) String() string { return [...]string{"2-A", "2-B", "2-C", "2-D"}[f] }

// Format1A is SCI format 1-A (TS 38.212 8.3.1.1).
type Format1A struct {
	Priority      int // 1 to 8
	FRIV, TRIV    int
	RBSetFRIV     int // in an interlaced pool
	Period        int // an index into sl-ResourceReservePeriodList
	DMRSPattern   int // an index into sl-PSSCH-DMRS-TimePatternList
	Format        SecondStage
	BetaOffset    int // an index into sl-BetaOffsets2ndSCI
	Layers        int
	MCS           int
	Table         int // 0, or one more than an index into sl-Additional-MCS-Table
	PSFCHOverhead bool
	Reserved      int
	SharesCOT     bool // the COT sharing flag
	TakesConflict bool // the conflict information receiver flag
}

func (p *Pool) walk1A(c *codec, s *Format1A) {
	c.fromOne(&s.Priority, 3)
	c.field(&s.RBSetFRIV, friv{p.CountedRBSets(), p.MaxPerReserve}.bits())
	c.field(&s.FRIV, friv{p.Subchannels, p.MaxPerReserve}.bits())
	c.field(&s.TRIV, trivBits(p.MaxPerReserve))
	c.field(&s.Period, width(len(p.ReservePeriods)))
	c.field(&s.DMRSPattern, width(len(p.DMRSPatterns)))
	c.field((*int)(&s.Format), 2)
	c.field(&s.BetaOffset, 2)
	c.fromOne(&s.Layers, 1)
	c.field(&s.MCS, 5)
	c.field(&s.Table, len(p.ExtraTables))
	c.flag(&s.PSFCHOverhead, oneIf(p.PSFCHPeriod > 1))
	c.field(&s.Reserved, p.ReservedBits-oneIf(p.IndicationUEB)-oneIf(p.Structure != NoStructure))
	c.flag(&s.SharesCOT, oneIf(p.Structure != NoStructure))
	c.flag(&s.TakesConflict, oneIf(p.IndicationUEB))
}

func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}

// Pack1 returns the payload of a first-stage SCI.
func (p *Pool) Pack1(s Format1A) (b Bits) {
	p.walk1A(&codec{Bits: &b}, &s)
	return b
}

// Unpack1 is the inverse of Pack1.
func (p *Pool) Unpack1(b *Bits) (s Format1A) {
	p.walk1A(&codec{Bits: b, reads: true}, &s)
	return s
}

// Format2 is SCI format 2-A, 2-B or 2-C (TS 38.212 8.4.1).
type Format2 struct {
	Process     int
	NDI         bool
	RV          int
	SourceID    int
	DestID      int
	Feedback    bool
	Cast        nr.Cast // 2-B implies GroupcastNACK, and 2-C Unicast
	CSIRequest  bool    // 2-A and 2-C
	Zone, Range int     // 2-B; Range is sl-ZoneConfigMCR-Index

	Offer Offer // 2-A, with the COT sharing flag

	// 2-C either requests or provides a set of resources.
	Requests     bool
	NonPreferred bool // the resource set type
	Request      Request
	Provided     Provided
}

// Offer shares a channel occupancy (TS 37.213 4.5.3).
type Offer struct {
	CAPC             int // 1 to 4
	Cast             nr.Cast
	SourceID, DestID int // the additional ID
	Remaining        int // slots
}

// SlotField is a slot as format 2-C gives it.
type SlotField struct{ DFN, Slot int }

// Request asks for inter-UE coordination information.
type Request struct {
	Priority, Subchannels, RBSets, Period int
	Window                                [2]SlotField
}

// Provided is inter-UE coordination information (TS 38.214 8.1.5A).
type Provided struct {
	Combinations  [2]Combination
	FirstLocation int
	Reference     SlotField
}

// Combination is up to three resources of one size.
type Combination struct {
	Assignment
	Period            int
	Subchannel, RBSet int // of the first
}

var castIndicators = []nr.Cast{nr.Broadcast, nr.Groupcast, nr.Unicast, nr.GroupcastNACK}

func (c *codec) cast(cast *nr.Cast) {
	indicator := slices.Index(castIndicators, *cast)
	c.field(&indicator, 2)
	*cast = castIndicators[indicator]
}

func (p *Pool) walk2(c *codec, first *Format1A, s *Format2) {
	c.field(&s.Process, 4)
	c.flag(&s.NDI, 1)
	c.field(&s.RV, 2)
	c.field(&s.SourceID, 8)
	c.field(&s.DestID, 16)
	c.flag(&s.Feedback, 1)
	switch first.Format {
	case Format2A:
		c.cast(&s.Cast)
		c.flag(&s.CSIRequest, 1)
		if first.SharesCOT {
			c.fromOne(&s.Offer.CAPC, 2)
			c.cast(&s.Offer.Cast)
			c.field(&s.Offer.SourceID, 8)
			c.field(&s.Offer.DestID, 16)
			c.field(&s.Offer.Remaining, width(p.SlotsPerFrame()))
		}
	case Format2B:
		s.Cast = nr.GroupcastNACK
		c.field(&s.Zone, 12)
		c.field(&s.Range, 4)
	default:
		c.flag(&s.CSIRequest, 1)
		c.flag(&s.Requests, 1)
		if s.Requests {
			p.walkRequest(c, s)
		} else {
			p.walkProvided(c, s)
		}
	}
}

func (p *Pool) walkSlot(c *codec, s *SlotField) {
	c.field(&s.DFN, 10)
	c.field(&s.Slot, width(p.SlotsPerFrame()))
}

func (p *Pool) walkProvided(c *codec, s *Format2) {
	v := &s.Provided
	for i := range v.Combinations {
		c.field(&v.Combinations[i].TRIV, trivBits(3))
		c.field(&v.Combinations[i].FRIV, friv{p.Subchannels, 3}.bits())
		c.field(&v.Combinations[i].RBSetFRIV, friv{p.CountedRBSets(), 3}.bits())
		c.field(&v.Combinations[i].Period, width(len(p.ReservePeriods)))
	}
	c.field(&v.FirstLocation, 8)
	p.walkSlot(c, &v.Reference)
	c.flag(&s.NonPreferred, 1)
	for i := range v.Combinations {
		c.field(&v.Combinations[i].Subchannel, width(p.Subchannels))
	}
	for i := range v.Combinations {
		c.field(&v.Combinations[i].RBSet, width(p.CountedRBSets()))
	}
}

func (p *Pool) walkRequest(c *codec, s *Format2) {
	r := &s.Request
	c.fromOne(&r.Priority, 3)
	c.fromOne(&r.Subchannels, width(p.Subchannels))
	if p.Interlaced() {
		c.fromOne(&r.RBSets, width(len(p.RBSets)))
	}
	c.field(&r.Period, width(len(p.ReservePeriods)))
	p.walkSlot(c, &r.Window[0])
	p.walkSlot(c, &r.Window[1])
	c.flag(&s.NonPreferred, oneIf(p.UEBPicksType))
}

// Len2 is O_SCI2, the size of the payload that follows a first stage.
func (p *Pool) Len2(first *Format1A) int {
	var c codec
	p.walk2(&c, first, &Format2{})
	return c.at
}

// Pack2 returns the payload of a second-stage SCI. A request is padded to the size of its answer.
func (p *Pool) Pack2(first *Format1A, s Format2) (b Bits) {
	p.walk2(&codec{Bits: &b}, first, &s)
	b.Len = p.Len2(first)
	return b
}

// Unpack2 is the inverse of Pack2.
func (p *Pool) Unpack2(first *Format1A, b *Bits) (s Format2) {
	p.walk2(&codec{Bits: b, reads: true}, first, &s)
	return s
}
