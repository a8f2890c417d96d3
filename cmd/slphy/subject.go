package main

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/pool"
)

// subject is a transmission that flags describe, for gen to write and for explain to work out.
type subject interface {
	register(c *cobra.Command)
	plan(a *app, c *configs.Config) (*sched.Plan, error)
}

type ssbFlags struct {
	at         string
	inCoverage bool
}

func (f *ssbFlags) register(c *cobra.Command) {
	c.Flags().StringVar(&f.at, "at", "", "the block's slot, as `DFN.SLOT` (default: the first S-SSB slot)")
	c.Flags().BoolVar(&f.inCoverage, "in-coverage", false, "set inCoverage in the MIB")
}

func (f *ssbFlags) plan(a *app, c *configs.Config) (*sched.Plan, error) {
	slot, err := slotOr("at", f.at, c.Carrier.Numerology, c.Sync.Slot(0))
	if err != nil {
		return nil, err
	}
	if !c.Sync.Has(c.Carrier.Numerology, slot) {
		a.note("warning: %s is not one of the configured S-SSB slots (TS 38.213 16.1)", f.at)
	}
	c.Sync.InCoverage = c.Sync.InCoverage || f.inCoverage
	block := sched.NewRules(c.Config).SSB(slot)
	_, block.Occasion = c.Sync.Find(c.Carrier.Numerology, slot)
	return &sched.Plan{Slot: slot, SendSSB: true, SSB: block}, nil
}

// placeFlags place a PSSCH in frequency.
type placeFlags struct{ sci.Place }

func (f *placeFlags) register(flags *pflag.FlagSet) {
	flags.IntVar(&f.Subchannel, "subchannel", 0, "the PSSCH's first sub-channel")
	flags.IntVar(&f.Subchannels, "subchannels", 1, "its number of sub-channels")
	flags.IntVar(&f.RBSet, "rb-set", -1, "shared spectrum: its first RB set, from the pool's; --subchannel then counts within it")
	flags.IntVar(&f.RBSets, "rb-sets", 1, "interlaces: its number of RB sets")
	flags.Lookup("rb-set").DefValue = "0"
}

func (f *placeFlags) place(c *configs.Config) (sci.Place, error) {
	at, p := f.Place, &c.Data
	if at.RBSet == -1 {
		at.RBSet = 0
	}
	if err := cmp.Or(inRange("rb-set", at.RBSet, 0, max(len(p.RBSets)-1, 0)), inRange("rb-sets", at.RBSets, 1, max(p.CountedRBSets()-at.RBSet, 1))); err != nil {
		return at, err
	}
	err := inRange("subchannel", at.Subchannel, 0, p.Subchannels-1)
	if !p.Interlaced() {
		if f.RBSet != -1 {
			at.Subchannel, err = inSet(p, at.RBSet, at.Subchannel)
		}
		at.RBSet, at.RBSets = 0, 0
	}
	if err := cmp.Or(err, inRange("subchannels", at.Subchannels, 1, p.Subchannels-at.Subchannel)); err != nil {
		return at, err
	}
	return at, p.CheckPlace(at)
}

// inSet returns the pool's number for a contiguous sub-channel of an RB set. j counts within the set,
// as in TS 38.213 16.3.0. Beyond the set's count it may be the pool's own number, as in events.
func inSet(p *sci.Pool, set, j int) (int, error) {
	cells := feedback.Regions(p)[set].Cells
	first, count := bits.TrailingZeros64(uint64(cells)), cells.Count()
	switch {
	case count == 0:
		return 0, fmt.Errorf("no sub-channel lies wholly in RB set %d (TS 38.213 16.4)", set)
	case j >= 0 && j < count:
		return first + j, nil
	case j >= first && j < first+count:
		return j, nil
	case first == 0:
		return 0, inRange("subchannel", j, 0, count-1)
	}
	return 0, fmt.Errorf("--subchannel is %d; allowed with --rb-set %d: 0 to %d within it, which are the pool's %d to %d", j, set, count-1, first, first+count-1)
}

// allocationFlags place a PSSCH and name its sender.
type allocationFlags struct {
	placeFlags
	slotFlag, at string
	sourceID     int
}

func (f *allocationFlags) register(c *cobra.Command, slotFlag string) {
	f.slotFlag = slotFlag
	c.Flags().StringVar(&f.at, slotFlag, "", "the PSSCH's slot, as `DFN.SLOT` (default: the pool's first)")
	f.placeFlags.register(c.Flags())
	c.Flags().IntVar(&f.sourceID, "source-id", 0, "its source ID, 0 to 255")
}

func (f *allocationFlags) allocation(c *configs.Config, slots *pool.Slots) (feedback.Allocation, error) {
	slot, err := poolSlot(f.slotFlag, f.at, c, slots)
	at, placeErr := f.place(c)
	return feedback.Allocation{Slot: slot, Place: at}, errors.Join(err, inRange("source-id", f.sourceID, 0, 255), placeErr)
}

// poolSlot reads a flag that must name a slot of the pool.
func poolSlot(name, text string, c *configs.Config, slots *pool.Slots) (nr.Slot, error) {
	slot, err := slotOr(name, text, c.Carrier.Numerology, slots.Slot(0))
	next, inPool := slots.Index(slot)
	if turns, fixed := departure.Set(c.Carrier.Dialect).Turns(); err == nil && !inPool && fixed {
		err = fmt.Errorf("--%s %s: %v sends only in the last %d of every %d slots", name, text, c.Carrier.Dialect, turns.Length, turns.Period)
	} else if err == nil && !inPool {
		err = fmt.Errorf("--%s %s is not in the pool: it is %v (TS 38.214 8); the next pool slot is %s", name, text, slots.Kind(slot), c.Carrier.FormatSlot(slots.Slot(next)))
	}
	return slot, err
}

type psfchFlags struct {
	allocationFlags
	memberID, occasion                int
	cast, harq                        string
	conflict                          bool
	reservedAt                        string
	reservedSubchannel, reservedRBSet int

	answer sched.PSFCH // what plan worked out, even if it is not sent
}

func (f *psfchFlags) register(c *cobra.Command) {
	f.allocationFlags.register(c, "pssch-at")
	c.Flags().IntVar(&f.memberID, "member-id", 0, "the answering UE's M_ID, for groupcast")
	c.Flags().IntVar(&f.occasion, "occasion", 1, "shared spectrum: which of sl-NumPSFCH-Occasions, from 1")
	c.Flags().StringVar(&f.cast, "cast", "unicast", "unicast, groupcast or groupcast-nack")
	c.Flags().StringVar(&f.harq, "harq", "", "ack or nack (default ack; nack for groupcast-nack)")
	c.Flags().BoolVar(&f.conflict, "conflict", false, "send conflict information, on sl-RB-SetPSFCH")
	c.Flags().StringVar(&f.reservedAt, "reserved-at", "", "with --conflict: the slot of the reserved resource, as `DFN.SLOT`")
	c.Flags().IntVar(&f.reservedSubchannel, "reserved-subchannel", -1, "its first sub-channel; -1 means that of the PSSCH")
	c.Flags().IntVar(&f.reservedRBSet, "reserved-rb-set", -1, "interlaces: its first RB set; -1 means that of the PSSCH")
}

func (f *psfchFlags) value(cast nr.Cast) (feedback.Value, error) {
	v, _ := feedback.ParseValue(f.harq)
	switch {
	case f.conflict && f.harq != "":
		return 0, errors.New("--conflict and --harq exclude each other")
	case f.conflict:
		return feedback.Conflict, nil
	case f.reservedAt != "":
		return 0, errors.New("--reserved-at needs --conflict")
	case v == feedback.ACK, v == feedback.NACK:
		return v, nil
	case f.harq != "":
		return 0, fmt.Errorf("--harq is %q; allowed: ack, nack", f.harq)
	case cast == nr.GroupcastNACK:
		return feedback.NACK, nil
	}
	return feedback.ACK, nil
}

func (f *psfchFlags) plan(a *app, c *configs.Config) (*sched.Plan, error) {
	rules := sched.NewRules(c.Config)
	allocation, allocationErr := f.allocation(c, rules.Slots)
	cast, castErr := nr.ParseCast(f.cast)
	if castErr != nil {
		castErr = fmt.Errorf("--cast: %w", castErr)
	}
	value, err := f.value(cast)
	if err := errors.Join(allocationErr, castErr, err, inRange("member-id", f.memberID, 0, 255), inRange("occasion", f.occasion, 1, c.Feedback.Occasions())); err != nil {
		return nil, err
	}
	if cast == nr.GroupcastNACK && c.Data.Structure != sci.NoStructure {
		a.note("warning: %v is reserved with sl-TransmissionStructureForPSCCHandPSSCH (TS 38.212 Table 8.4.1.1-1)", cast)
	}
	p := feedback.PSSCH{Allocation: allocation, SourceID: f.sourceID, Cast: cast, Priority: 1}
	if f.reservedAt != "" {
		if p.Reserved, err = f.reserved(c, rules.Slots, allocation); err != nil {
			return nil, err
		}
	}
	r, err := rules.Feedback.At(f.occasion, p, f.memberID, f.conflict)
	if errors.Is(err, feedback.ErrNoReservation) {
		err = fmt.Errorf("%w: give --reserved-at", err)
	}
	f.answer = sched.PSFCH{Resource: r, PSSCH: p, Value: value}
	plan := &sched.Plan{Slot: r.Slot}
	if err == nil && value.Sent(cast) {
		plan.PSFCHs = []sched.PSFCH{f.answer}
		rules.PowerPSFCHs(plan)
	}
	return plan, err
}

func (f *psfchFlags) reserved(c *configs.Config, slots *pool.Slots, a feedback.Allocation) (feedback.Allocation, error) {
	slot, err := poolSlot("reserved-at", f.reservedAt, c, slots)
	// A smaller number is after the DFN wrap, unless it is so close that it can only be a slip.
	if cycle := nr.Slot(c.Carrier.SlotsPerCycle()); a.Slot-slot > cycle/2 {
		slot += cycle
	}
	if a.Slot = slot; f.reservedSubchannel != -1 {
		a.Subchannel = f.reservedSubchannel
	}
	if f.reservedRBSet != -1 {
		a.RBSet, err = f.reservedRBSet, cmp.Or(err, inRange("reserved-rb-set", f.reservedRBSet, 0, c.Data.CountedRBSets()-a.RBSets))
	}
	return a, err
}
