// Package power sets the power of each channel (TS 38.213 16.2).
package power

import (
	"math"

	"github.com/slphy/slphy/phy/nr"
)

// Control is open-loop control by a pathloss.
type Control struct {
	Provided bool // without a P0 the power is Pcmax
	P0       nr.DBm
	Alpha    float64
}

// Config holds a UE's limits and the pool's power control.
type Config struct {
	Class                        nr.DBm // P_PowerClass
	MaxTransPower                nr.DBm // sl-MaxTransPower
	MPR                          MPR
	UsesMPR                      bool // Pcmax is its lower bound, not its upper
	PSBCH, PSFCH, Data, Sidelink Control
	DLPathloss                   nr.DB
	Filter                       Filter // for the sidelink pathloss
	MaxPSFCHs                    int    // N_max,PSFCH
	AnchorOffset                 nr.DB  // P_offset
}

// Limit names the term that set a power, with its clause.
type Limit string

// The limits.
const (
	ByPcmax    Limit = "Pcmax (TS 38.101-1 6.2E.4)"
	ByDownlink Limit = "the downlink pathloss (TS 38.213 16.2)"
	BySidelink Limit = "the sidelink pathloss (TS 38.213 16.2.1)"
	ByCBR      Limit = "sl-MaxTxPower for the channel's load (TS 38.213 16.2.1)"
	ByPSFCHs   Limit = "Pcmax shared among the PSFCHs (TS 38.213 16.2.3)"
	ByRBSets   Limit = "Pcmax shared among the blocks (TS 38.213 16.2.0)"
	ByCarriers Limit = "Pcmax shared among the carriers (TS 38.213 16.2.5)"
	ByUplink   Limit = "Pcmax shared between uplink and sidelink (TS 38.213 16.2.4.3)"
	ByLTE      Limit = "the earlier slot in the LTE subframe (TS 38.213 16.2.2)"
)

// Unlimited is a term that does not apply.
var Unlimited = nr.DBm(math.Inf(1))

// Minimum is the least power that a UE must be able to send (TS 38.101-1 6.3E.1.1).
const Minimum nr.DBm = -30

// rounding keeps sums that just meet a limit from seeming to break it.
const rounding = 1e-9

// Level is a power, and what set it.
type Level struct {
	DBm   nr.DBm
	Limit Limit
}

// lower lowers l to a power, if it is above it.
func (l *Level) lower(p nr.DBm, limit Limit) {
	if p < l.DBm-rounding {
		*l = Level{p, limit}
	}
}

// Left is what remains of a total beside a part, and minus infinity if nothing does.
func Left(total, part nr.DBm) nr.DBm {
	return total + nr.DBm(10*math.Log10(max(1-nr.DB(part-total).Power(), 0)))
}

// Sum adds two powers.
func Sum(a, b nr.DBm) nr.DBm { return nr.DBm(0).Times(nr.DB(a).Power() + nr.DB(b).Power()) }

// OpenLoop is P0 + 10·log10(2^µ·M) + α·PL, or Unlimited without a P0.
func (c Control) OpenLoop(n nr.Numerology, prbs int, pathloss nr.DB) nr.DBm {
	if !c.Provided {
		return Unlimited
	}
	return c.P0.Times(float64(prbs << n.Mu)).Plus(nr.DB(c.Alpha) * pathloss)
}

// UEMax is Pcmax for a block, or for all that the UE sends at once (TS 38.101-1 6.2E.4.1).
func (c *Config) UEMax(mpr nr.DB) nr.DBm {
	if c.UsesMPR {
		return c.Class.Plus(-mpr)
	}
	return c.Class
}

// PoolMax is Pcmax for a PSSCH, or a slot's PSFCHs together, which sl-MaxTransPower limits too.
func (c *Config) PoolMax(mpr nr.DB) nr.DBm { return min(c.UEMax(mpr), c.MaxTransPower) }

// SSB is the power of each block on the PRBs of the anchor RB set, and of each on other PRBs (16.2.0).
// The latter is minus infinity if nothing is left for them.
func (c *Config) SSB(n nr.Numerology, anchor, others nr.PRBSet) (each Level, other nr.DBm) {
	pcmax, open := c.UEMax(c.MPR.SSB(anchor.Or(others))), c.PSBCH.OpenLoop(n, nr.SSBPRBs, c.DLPathloss)
	blocks := float64(anchor.Len() / nr.SSBPRBs)
	each = Level{pcmax, ByPcmax}
	// Repetitions without an offset would break Pcmax together.
	each.lower(min(pcmax.Plus(-c.AnchorOffset), pcmax.Times(1/blocks)), ByRBSets)
	each.lower(open, ByDownlink)
	return each, min(Left(pcmax, each.DBm.Times(blocks)+rounding).Times(1/float64(max(others.Len()/nr.SSBPRBs, 1))), open)
}

// Data is what the power of a PSSCH depends on.
type Data struct {
	PRBs        nr.PRBSet
	Order       int // of the modulation
	HasCBRLimit bool
	CBRLimit    nr.DBm // P_MAX,CBR
	HasPathloss bool   // it is unicast, and the peer has reported its RSRP
	Pathloss    nr.DB
}

// PSSCH is the power of a PSSCH with its PSCCH, which share it evenly by PRB (16.2.1, 16.2.2).
func (c *Config) PSSCH(n nr.Numerology, d Data) Level {
	l := Level{c.PoolMax(c.MPR.PSSCH(d.PRBs, d.Order)), ByPcmax}
	if d.HasCBRLimit {
		l.lower(d.CBRLimit, ByCBR)
	}
	l.lower(c.Data.OpenLoop(n, d.PRBs.Len(), c.DLPathloss), ByDownlink)
	if d.HasPathloss {
		l.lower(c.Sidelink.OpenLoop(n, d.PRBs.Len(), d.Pathloss), BySidelink)
	}
	return l
}

// Load is what some PSFCHs take together.
type Load struct {
	PRBs float64 // N_PSFCH,one: a PRB of the common interlace counts less by its offset
	MPR  nr.DB
}

// PSFCHs returns how many of a slot's PSFCHs are sent, and the power on each dedicated PRB (16.2.3).
// ranks holds, in ascending order, each one's priority value, plus 8 if it carries conflict
// information. load describes the first count of them.
//
// Where the clause leaves the number to the UE, this sends all that it can without dl-P0-PSFCH.
// With it, this sends the fewest allowed, which keeps them at their full power.
func (c *Config) PSFCHs(n nr.Numerology, ranks []int, load func(count int) Load) (count int, each Level) {
	count = min(len(ranks), c.MaxPSFCHs)
	share := func() Level {
		l := load(count)
		level := Level{c.PoolMax(l.MPR), ByPcmax}
		level.lower(level.DBm.Times(1/l.PRBs), ByPSFCHs)
		return level
	}
	one := c.PSFCH.OpenLoop(n, 1, c.DLPathloss)
	// Leave out whole priorities, the least urgent first, until the rest fit.
	for c.PSFCH.Provided && count > 1 && one > share().DBm+rounding {
		last := ranks[count-1]
		for count > 1 && ranks[count-1] == last {
			count--
		}
	}
	each = share()
	each.lower(one, ByDownlink)
	return count, each
}

// Carriers fits the PSSCHs of several carriers under Pcmax (16.2.5). levels holds them from the most
// urgent on. The least urgent is reduced, or dropped if even its minimum is too much, and so on. It
// returns how many are left.
func Carriers(pcmax nr.DBm, levels []Level) (count int) {
	for count = len(levels); count > 1; count-- {
		others := levels[0].DBm
		for _, l := range levels[1 : count-1] {
			others = Sum(others, l.DBm)
		}
		if left := Left(pcmax, others); left >= min(Minimum, levels[count-1].DBm) {
			levels[count-1].lower(left, ByCarriers)
			return count
		}
	}
	for i := range count {
		levels[i].lower(pcmax, ByCarriers)
	}
	return count
}
