// Package power sets the power of each channel (TS 38.213 16.2), for
// operation without shared spectrum.
package power

import "github.com/slphy/slphy/phy/nr"

// Control is open-loop control by the downlink pathloss.
type Control struct {
	Provided bool // without a P0 the power is Pcmax
	P0       nr.DBm
	Alpha    float64
}

// Config holds a UE's limits and the pool's power control.
type Config struct {
	Class              nr.DBm // P_PowerClass
	MaxTransPower      nr.DBm // sl-MaxTransPower
	PSBCH, PSFCH, Data Control
	DLPathloss         nr.DB
	MaxPSFCHs          int // N_max,PSFCH
}

func (c Config) openLoop(control Control, n nr.Numerology, prbs int) nr.DBm {
	return control.P0.Times(float64(prbs << n.Mu)).Plus(nr.DB(control.Alpha) * c.DLPathloss)
}

// SSB is the power of a block (16.2.0). sl-MaxTransPower does not limit it (TS 38.101-1 6.2E.4.1).
func (c Config) SSB(n nr.Numerology) nr.DBm {
	if !c.PSBCH.Provided {
		return c.Class
	}
	return min(c.Class, c.openLoop(c.PSBCH, n, nr.SSBPRBs))
}

// PSSCH is the power of a PSSCH with its PSCCH (16.2.1, 16.2.2), without the terms for sidelink
// pathloss and channel load.
func (c Config) PSSCH(n nr.Numerology, prbs int) nr.DBm {
	if !c.Data.Provided {
		return c.PoolMax()
	}
	return min(c.PoolMax(), c.openLoop(c.Data, n, prbs))
}

// PoolMax is Pcmax for a PSSCH, or a slot's PSFCHs together: the upper bound of TS 38.101-1 6.2E.4.1.
func (c Config) PoolMax() nr.DBm { return min(c.Class, c.MaxTransPower) }

// PSFCHs returns how many of a slot's PSFCHs are sent, and the power of each (16.2.3). ranks holds,
// in ascending order, each one's priority value, plus 8 if it carries conflict information.
//
// Where the clause leaves the number to the UE, this sends all that it can without dl-P0-PSFCH.
// With it, this sends the fewest allowed, which keeps them at their full power.
func (c Config) PSFCHs(n nr.Numerology, ranks []int) (count int, each nr.DBm) {
	count = min(len(ranks), c.MaxPSFCHs)
	share := func() nr.DBm { return c.PoolMax().Times(1 / float64(count)) }
	if !c.PSFCH.Provided {
		return count, share()
	}
	one := c.openLoop(c.PSFCH, n, 1)
	// Leave out whole priorities, the least urgent first, until the rest fit.
	const rounding = 1e-9
	for count > 1 && one > share()+rounding {
		last := ranks[count-1]
		for count > 1 && ranks[count-1] == last {
			count--
		}
	}
	return count, min(share(), one)
}
