package lbt

import (
	"time"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/access"
)

// failures is the consistent failure detection of one RB set (TS 38.321 5.31.2).
type failures struct {
	count     int   // SL_LBT_COUNTER
	expires   nr.Tc // sl-LBT-FailureDetectionTimer
	recovers  nr.Tc // sl-LBT-RecoveryTimer
	triggered bool
}

func toTc(d time.Duration) nr.Tc { return nr.Tc(d.Milliseconds()) * millisecond }

func (f *failures) add(now nr.Tc, c *access.Config) {
	if f.triggered && now >= f.recovers {
		*f = failures{}
	}
	if now >= f.expires {
		f.count = 0
	}
	f.count++
	f.expires = now + toTc(c.DetectionTimer)
	if c.FailureCount > 0 && f.count >= c.FailureCount && !f.triggered {
		f.triggered, f.recovers = true, now+toTc(c.RecoveryTimer)
	}
}

// Failing returns the RB sets in consistent failure at a time, which resource selection avoids. If
// they are all of the pool's, unicast links have failed (TS 38.321 5.31.2).
func (u *UE) Failing(now nr.Tc) (s access.RBSets) {
	for i := range u.channels {
		if f := &u.channels[i].failures; f.triggered && now < f.recovers {
			s |= 1 << i
		}
	}
	return s
}
