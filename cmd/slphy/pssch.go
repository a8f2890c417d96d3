package main

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/pscch"
	"github.com/slphy/slphy/phy/pssch"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/sensing"
	"github.com/slphy/slphy/sched/slss"
	"github.com/slphy/slphy/sched/tdd"
)

type psschFlags struct {
	allocationFlags
	command *cobra.Command

	mcs, priority, occ, period, cpe int
	remaining                       int
	cast, format, data              string
	overhead, noFeedback, second    bool
	reserve                         []string
	sci2                            sci.Format2

	channelBits int // what plan worked out
}

func (f *psschFlags) register(c *cobra.Command) {
	f.allocationFlags.register(c, "at")
	f.command = c
	flags := c.Flags()
	flags.IntVar(&f.mcs, "mcs", 0, "the MCS index (default: the configuration's mcs)")
	flags.IntVar(&f.sci2.DestID, "dest-id", 0, "the destination ID, 0 to 65535")
	flags.StringVar(&f.cast, "cast", "unicast", "unicast, groupcast, groupcast-nack or broadcast")
	flags.IntVar(&f.sci2.RV, "rv", 0, "the redundancy version")
	flags.StringVar(&f.data, "data", "", "the transport block in `HEX`, padded with zeros (default: random, by --seed)")
	flags.IntVar(&f.priority, "priority", 1, "from 1, the most urgent, to 8")
	flags.IntVar(&f.sci2.Process, "process", 0, "the HARQ process")
	flags.BoolVar(&f.sci2.NDI, "ndi", false, "set the new data indicator")
	flags.BoolVar(&f.noFeedback, "no-feedback", false, "ask for no HARQ feedback")
	flags.BoolVar(&f.overhead, "psfch-overhead", false, "the PSFCH overhead indication (default: whether the slot has PSFCH)")
	flags.IntVar(&f.occ, "occ", 0, "the PSCCH's cover code, 0 to 2 (default: random, by --seed)")
	flags.StringVar(&f.format, "sci2", "2-A", "the second stage's format: 2-A, 2-B or 2-C")
	flags.IntVar(&f.sci2.Zone, "zone", 0, "2-B: the zone ID")
	flags.IntVar(&f.sci2.Range, "range-index", 0, "2-B: the communication range requirement")
	flags.StringSliceVar(&f.reserve, "reserve", nil, "later resources, each as `SLOTS:SUBCHANNEL[:RBSET]`, in pool slots from this one")
	flags.IntVar(&f.period, "period", 0, "the reservation period in ms, from sl-ResourceReservePeriodList")
	flags.BoolVar(&f.second, "second-symbol", false, "shared spectrum: start at sl-StartingSymbolSecond")
	flags.IntVar(&f.remaining, "remaining-cot", 0, "with cotSharing: the slots that the occupancy has left")
	flags.IntVar(&f.cpe, "cpe", 0, "shared spectrum: the CP extension, as a row of TS 38.211 Table 5.3.1-3 (default: that for starting an occupancy)")
}

func (f *psschFlags) given(name string) bool { return f.command.Flags().Changed(name) }

func (f *psschFlags) plan(a *app, c *configs.Config) (*sched.Plan, error) {
	rules, link := sched.NewRules(c.Config), c.Link.Link
	allocation, err := f.allocation(c, f.slots(c, rules.Slots))
	format, formatErr := f.secondStage(c)
	if err := errors.Join(err, formatErr, f.check(c)); err != nil {
		return nil, err
	}
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], a.seed)
	random := rand.NewChaCha8(key)
	t := sci.Transmission{Slot: allocation.Slot, HasPSFCH: rules.Feedback.HasPSFCH(allocation.Slot), Subchannel: allocation.Subchannel, RBSet: allocation.RBSet, Second: f.second, OCC: departure.Set(c.Carrier.Dialect).CoverCode(rand.New(random).IntN(pscch.CoverCodes)), SCI2: f.sci2}
	if f.given("mcs") {
		link.MCS = f.mcs
	}
	if f.given("occ") {
		t.OCC = f.occ
	}
	pool, cpe, err := f.start(c, &t)
	if err != nil {
		return nil, err
	}
	t.SCI1 = link.SCI(pool, format, allocation.Place, f.overhead || t.HasPSFCH && !f.given("psfch-overhead"))
	t.SCI1.Priority, t.SCI1.Reserved = f.priority, departure.Set(pool.Dialect).Reserved()
	if t.SCI1.SharesCOT {
		t.SCI2.Offer = c.Offer(&t, f.remaining)
	} else if f.given("remaining-cot") {
		return nil, errors.New("--remaining-cot needs cotSharing, and SCI format 2-A")
	}
	if t.SCI2.Cast == nr.GroupcastNACK && pool.Structure != sci.NoStructure {
		a.note("warning: %v and SCI format 2-B are reserved with sl-TransmissionStructureForPSCCHandPSSCH (TS 38.212 8.3.1.1, 8.4.1.1)", t.SCI2.Cast)
	}
	var fits bool
	if t.SCI1.DMRSPattern, fits = link.Pattern(pool, t.HasPSFCH); !fits {
		return nil, fmt.Errorf("no pattern of sl-PSSCH-DMRS-TimePatternList suits slot %s, with %d symbols for the PSSCH (TS 38.211 Table 8.4.1.1.2-1, TS 38.214 8.2.2)",
			c.Carrier.FormatSlot(t.Slot), pool.Duration(t.HasPSFCH))
	}
	if err := cmp.Or(f.reservations(pool, &t.SCI1, allocation.Place), f.fill(pool, &t, random)); err != nil {
		return nil, err
	}
	if _, inTurn := rules.Slots.Index(t.Slot); !inTurn {
		a.note("warning: %v does not send in slot %s, so only a listener will read it", c.Carrier.Dialect, f.at)
	}
	power := c.Power.PSSCH(c.Carrier.Numerology, c.PowerOf(&t))
	if 8*len(t.Data) > f.channelBits*95/100 {
		a.note("warning: the block has %d bits and the slot room for %d, so it will not decode alone", 8*len(t.Data), f.channelBits)
	}
	return &sched.Plan{Slot: t.Slot, SendPSSCH: true, PSSCH: t, PSSCHPower: power.DBm, Limit: power.Limit, CPE: cpe}, nil
}

// slots returns those that --at may name: all, in a dialect that does not keep to the pool.
func (f *psschFlags) slots(c *configs.Config, own *pool.Slots) *pool.Slots {
	if _, fixed := departure.Set(c.Carrier.Dialect).Turns(); !fixed || f.at == "" {
		return own
	}
	return pool.NewSlots(nr.Carrier{Numerology: c.Carrier.Numerology}, slss.Config{}, tdd.Config{}, pool.Config{Bitmap: []bool{true}})
}

// start returns the pool as it is from t's starting symbol, and the CP extension before that.
func (f *psschFlags) start(c *configs.Config, t *sci.Transmission) (*sci.Pool, nr.CPE, error) {
	cpe := c.Shared.Initiate.Default
	if f.given("cpe") {
		cpe = nr.CPE(f.cpe)
	}
	switch {
	case !t.Second:
		return &c.Data, cpe, nil
	case c.Data.SecondSymbol == 0:
		return nil, 0, errors.New("--second-symbol needs sl-StartingSymbolSecond")
	case t.HasPSFCH:
		return nil, 0, fmt.Errorf("slot %s has PSFCH, and so no second starting symbol (TS 38.214 8.1.2.1)", c.Carrier.FormatSlot(t.Slot))
	}
	return c.Data.FromSecond(), cpe, nil
}

func (f *psschFlags) check(c *configs.Config) error {
	table := sci.QAM64
	if c.Link.Table > 0 {
		table = c.Data.ExtraTables[c.Link.Table-1]
	}
	return errors.Join(
		inRange("mcs", f.mcs, 0, table.MaxMCS()), inRange("dest-id", f.sci2.DestID, 0, 65535), inRange("rv", f.sci2.RV, 0, 3),
		inRange("priority", f.priority, 1, 8), inRange("process", f.sci2.Process, 0, harq.Processes-1), inRange("occ", f.occ, 0, pscch.CoverCodes-1),
		inRange("zone", f.sci2.Zone, 0, 4095), inRange("range-index", f.sci2.Range, 0, 15), inRange("cpe", f.cpe, 0, int(c.Carrier.MaxCPE())),
		inRange("remaining-cot", f.remaining, 0, c.Carrier.SlotsPerFrame()-1),
	)
}

// secondStage completes sci2, and returns its format.
func (f *psschFlags) secondStage(c *configs.Config) (format sci.SecondStage, err error) {
	s := &f.sci2
	if s.Cast, err = nr.ParseCast(f.cast); err != nil {
		return 0, fmt.Errorf("--cast: %w", err)
	}
	format = sci.SecondStage(slices.Index([]string{"2A", "2B", "2C"}, strings.ToUpper(strings.ReplaceAll(f.format, "-", ""))))
	switch {
	case format < 0:
		return 0, fmt.Errorf("--sci2 is %q; allowed: 2-A, 2-B, 2-C", f.format)
	case format == sci.Format2B && (s.Cast == nr.GroupcastNACK || !f.given("cast")):
		s.Cast = nr.GroupcastNACK
	case format == sci.Format2B, format == sci.Format2C && s.Cast != nr.Unicast:
		return 0, fmt.Errorf("SCI format %v cannot be %v (TS 38.212 8.4.1)", format, s.Cast)
	case f.given("zone") || f.given("range-index"):
		return 0, errors.New("--zone and --range-index need --sci2 2-B")
	}
	toOne := s.Cast == nr.Unicast || s.Cast == nr.Groupcast && departure.Set(c.Carrier.Dialect).Has(departure.UnicastAsGroupcast)
	s.SourceID, s.CSIRequest = f.sourceID, c.Link.CSIRequest && toOne
	s.Feedback = !f.noFeedback && s.Cast != nr.Broadcast && c.Feedback.Period > 0
	return format, nil
}

func (f *psschFlags) reservations(p *sci.Pool, s *sci.Format1A, at sci.Place) error {
	if len(f.reserve) >= p.MaxPerReserve {
		return fmt.Errorf("--reserve names %d resources, but sl-MaxNumPerReserve allows %d beside this one", len(f.reserve), p.MaxPerReserve-1)
	}
	resources := []sensing.Resource{{Place: at}}
	for _, text := range f.reserve {
		r := sensing.Resource{Place: at}
		_, err := fmt.Sscanf(text+"\n", "%d:%d\n", &r.Slot, &r.Subchannel)
		if err != nil {
			_, err = fmt.Sscanf(text+"\n", "%d:%d:%d\n", &r.Slot, &r.Subchannel, &r.RBSet)
		}
		if err != nil || r.Slot <= resources[len(resources)-1].Slot || r.Slot > sci.MaxSlotOffset || !p.Contains(r.Place) {
			return fmt.Errorf("--reserve %q is not SLOTS:SUBCHANNEL[:RBSET], with SLOTS rising from 1 to 31, SUBCHANNEL 0 to %d and the rest within the pool (TS 38.214 8.1.5)", text, p.Subchannels-at.Subchannels)
		}
		resources = append(resources, r)
	}
	p.Reserve(s, harq.Announce(p, resources))
	var listed bool
	if s.Period, listed = harq.PeriodIndex(p, f.period); !listed && f.period != 0 {
		return fmt.Errorf("--period %d needs sl-MultiReserveResource, and to be in sl-ResourceReservePeriodList (TS 38.213 16.4)", f.period)
	}
	return nil
}

// fill gives t its transport block, and makes sure that it can be sent.
func (f *psschFlags) fill(p *sci.Pool, t *sci.Transmission, random *rand.ChaCha8) error {
	size, err := p.SizeOf(t)
	if err != nil {
		return err
	}
	given, err := hex.DecodeString(strings.TrimPrefix(strings.ToLower(strings.Join(strings.Fields(f.data), "")), "0x"))
	switch t.Data = make([]byte, size.Bits/8); {
	case err != nil:
		return errors.New("--data must be whole bytes in hex, such as c0ffee")
	case len(given) > len(t.Data):
		return fmt.Errorf("--data has %d bytes, but the transport block has %d; raise --mcs or --subchannels", len(given), len(t.Data))
	case f.given("data"):
		copy(t.Data, given)
	default:
		_, _ = random.Read(t.Data) // it cannot fail
	}
	e := pssch.NewEncoder(p)
	err = e.Encode(ofdm.NewGrids(p.Carrier, 2), t, 1)
	f.channelBits = e.ChannelBits()
	return err
}
