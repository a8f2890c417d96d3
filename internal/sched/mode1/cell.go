package mode1

import (
	"errors"
	"fmt"
	"slices"

	"github.com/slphy/slphy/internal/floor"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/uplink"
)

// Pool is the resource pool that grants refer to.
type Pool struct {
	Carrier       nr.Carrier
	Slots         *pool.Slots
	PSFCH         *feedback.Mapper
	PSFCHPeriod   int // sl-PSFCH-Period; without PSFCH there are no reports
	Subchannels   int // with interlaces, in each RB set
	MaxPerReserve int // sl-MaxNumPerReserve
}

// PoolOf returns a configuration's pool as grants see it.
func PoolOf(c *sched.Config, r *sched.Rules) Pool {
	return Pool{Carrier: c.Carrier, Slots: r.Slots, PSFCH: r.Feedback, PSFCHPeriod: c.Feedback.Period, Subchannels: c.Data.Subchannels, MaxPerReserve: c.Data.MaxPerReserve}
}

// cell is what the UE and the base station both know: the configuration and its timing.
type cell struct {
	uplink.Config
	pool                       Pool
	sidelink, uplink, downlink nr.Numerology
	fields                     [8]field
	k1                         []int    // K_1, descending
	type1                      []series // the configured grants of type 1
}

func newCell(config uplink.Config, p Pool, now nr.Slot) (*cell, error) {
	if err := errors.Join(validate(config), p.validate()); err != nil {
		return nil, err
	}
	c := &cell{
		Config: config, pool: p, fields: newFields(config), k1: slices.Clone(config.PSFCHToPUCCH),
		sidelink: p.Carrier.Numerology, uplink: nr.Numerology{Mu: config.UplinkMu}, downlink: nr.Numerology{Mu: config.DownlinkMu},
	}
	var errs []error
	for i, g := range c.Grants {
		if g.Type != 1 {
			continue
		}
		s := c.configure(&c.Grants[i], now)
		if s.k != noReport {
			c.k1 = append(c.k1, s.k)
		}
		if err := c.period(s, c.origin(s)).Refused; err != nil {
			errs = append(errs, fmt.Errorf("configured grant %d: %w", g.Index, err))
		}
		c.type1 = append(c.type1, s)
	}
	slices.Sort(c.k1)
	c.k1 = slices.Compact(c.k1)
	slices.Reverse(c.k1)
	return c, errors.Join(errs...)
}

func (p Pool) validate() error {
	var errs problems
	errs.within("the sidelink's µ", p.Carrier.Mu, 0, 3, "38.211 8.2.2")
	errs.within("the number of sub-channels", p.Subchannels, 1, 27, "38.331 SL-ResourcePool")
	errs.within("sl-MaxNumPerReserve", p.MaxPerReserve, 2, 3, "38.214 8.1.5")
	errs.within("sl-PSFCH-Period", p.PSFCHPeriod, 0, 4, "38.213 16.3.0")
	errs.unless(p.PSFCHPeriod == 0 || p.PSFCH != nil, "a pool with PSFCH needs its mapper")
	errs.unless(p.Slots != nil && p.Slots.Len() > 0, "%w", errEmptyPool)
	return errors.Join(errs...)
}

// convert returns the slot of one spacing in which a slot of another starts.
func convert(s nr.Slot, from, to nr.Numerology) nr.Slot { return s << to.Mu >> from.Mu }

// symbols is the length that the processing times give n symbols.
func symbols(n, mu int) nr.Tc { return nr.Tc(n) * (2048 + 144) * 64 >> mu }

// firstSlot is where a DCI's first resource lies (TS 38.214 8.1.2.1, 8.6).
func (c *cell) firstSlot(d uplink.DCI) (pool.Index, error) {
	if c.pool.Slots.Len() == 0 {
		return 0, errEmptyPool
	}
	// All slots count as equally long, or the long prefix would push K_SL slots into one more.
	length := millisecond >> c.sidelink.Mu
	earliest := nr.Tc(d.Slot)*(millisecond>>c.downlink.Mu) - c.TimingAdvance/2 + nr.Tc(c.DCIToSL[d.TimeGap])*length
	slot, _ := floor.DivMod(int64(earliest+length-1), int64(length))
	i, _ := c.pool.Slots.Index(nr.Slot(slot))
	first := c.pool.Slots.Slot(i)
	if c.sidelink.Start(first, c.pool.Carrier.StartSymbol) < c.downlink.Start(d.Slot, c.PDCCHSymbols)+c.tProc(first) {
		return 0, uplink.ErrTProc
	}
	return i, nil
}

// tProc is T_proc for a PSSCH in a slot (TS 38.214 8.6).
func (c *cell) tProc(slot nr.Slot) nr.Tc {
	n2 := [...]int{10, 12, 23, 36}
	t := max(symbols(n2[c.downlink.Mu]+1, c.downlink.Mu), symbols(n2[c.sidelink.Mu]+1, c.sidelink.Mu))
	if c.SharedSpectrum {
		t += c.sidelink.Extension([...]nr.CPE{1, 3, 2, 0}[c.sidelink.Mu], slot, c.pool.Carrier.StartSymbol)
	}
	return t
}

// tPrep is T_prep (TS 38.213 Table 16.5-1).
func (c *cell) tPrep() nr.Tc {
	mu := min(c.sidelink.Mu, c.uplink.Mu)
	return symbols([...]int{14, 18, 28, 32}[mu]+1, mu)
}

// lastPSFCH is the slot of the last candidate PSFCH occasion for a PSSCH (TS 38.213 16.3.0).
func (c *cell) lastPSFCH(pssch pool.Index) nr.Slot {
	slot := c.pool.PSFCH.Slot(pssch)
	i, _ := c.pool.Slots.Index(slot)
	for left := c.PSFCHOccasions - 1; left > 0; {
		i++
		if slot = c.pool.Slots.Slot(i); c.pool.PSFCH.HasPSFCH(slot) {
			left--
		}
	}
	return slot
}

func (c *cell) psfchEnd(slot nr.Slot) nr.Tc {
	return c.sidelink.Start(slot, c.pool.Carrier.PSFCHSymbol()+1)
}

// slotN is the uplink slot that k counts from: the last that overlaps a PSFCH (TS 38.213 16.5). The
// Type-1 codebook has places only for the last that overlaps the PSFCH's whole slot (16.5.1.1).
func (c *cell) slotN(psfch nr.Slot) nr.Slot {
	if c.Codebook == uplink.SemiStatic {
		return c.uplink.SlotAt(c.sidelink.Start(psfch+1, 0) - 1)
	}
	return c.uplink.SlotAt(c.psfchEnd(psfch) - 1)
}

// uplinkTime is when the UE starts a symbol of an uplink slot.
func (c *cell) uplinkTime(slot nr.Slot, symbol int) nr.Tc {
	return c.uplink.Start(slot, symbol) - c.TimingAdvance
}

// prepared reports whether a grant's bit is ready by a symbol of its report's slot.
func (c *cell) prepared(g *uplink.Grant, symbol int) bool {
	return c.uplinkTime(g.ReportSlot, symbol) >= c.psfchEnd(g.PSFCHSlot)+c.tPrep()
}
