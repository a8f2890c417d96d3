package sched

import (
	"cmp"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/access"
)

// Shared is how a UE gets at shared spectrum. The zero value is licensed spectrum.
type Shared struct {
	RBSets           []nr.RBSet // of the bandwidth part
	Senses           bool       // it runs channel access, which a test over a cable may do without
	Access           access.Config
	Class            access.Class // of a PSSCH; 0 takes it from the priority
	Initiate, Within Extensions
}

// Extensions is the CP extensions of a PSSCH in one situation (TS 38.214 8.1.2.1).
type Extensions struct {
	Default    nr.CPE
	ByPriority [8][]nr.CPE
}

// Threshold is the energy in an RB set from which it counts as busy (TS 37.213 4.5.5).
func (c *Config) Threshold() nr.DBm {
	threshold := c.Shared.Access.Threshold(c.Power.PoolMax(0), access.Unshared)
	// A UE that offers no occupancy may still use another's.
	if c.Data.Structure != sci.NoStructure {
		threshold = min(threshold, c.Shared.Access.Threshold(c.Power.PoolMax(0), access.Shared))
	}
	return threshold
}

// AccessClass is the channel access priority class of a PSSCH with a priority.
func (c *Config) AccessClass(priority int) access.Class {
	return cmp.Or(c.Shared.Class, access.Class(priority+1)/2)
}

// Offer is the sharing information for a transmission, with the slots that its occupancy has left
// (TS 38.212 8.4.1.1). The additional ID repeats the SCI's own, so it admits no one else.
func (c *Config) Offer(t *sci.Transmission, remaining int) sci.Offer {
	o := sci.Offer{CAPC: int(c.AccessClass(t.SCI1.Priority)), Cast: t.SCI2.Cast, DestID: t.SCI2.DestID, Remaining: min(remaining, c.Carrier.SlotsPerFrame()-1)}
	if o.Cast == nr.Unicast {
		o.SourceID = t.SCI2.SourceID // otherwise these bits are reserved
	}
	if o.Cast == nr.GroupcastNACK {
		o.Cast = nr.Groupcast
	}
	return o
}
