package txmeas

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/band"
	"github.com/slphy/slphy/phy/nr"
)

// Limits of TS 38.101-1.
const (
	MaxFrequencyError dsp.PPM = 0.1 // 6.4E.1
	MaxLeakage        dsp.DB  = -28 // 6.4.2.2, above 10 dBm
	MaxImage          dsp.DB  = -28 // 6.4.2.3, the same
	MaxOffPower       nr.DBm  = -50 // 6.3E.2.1
)

// The transient periods of TS 38.101-1 6.3E.3F.2.
const (
	MaxEarly = 5 * time.Microsecond  // before a burst's start
	MaxRise  = 10 * time.Microsecond // after it
	MaxFall  = 10 * time.Microsecond // after its end
)

// MaxEVM is the ratio for a modulation order (Table 6.4.2.1-1).
func MaxEVM(order int) float64 { return map[int]float64{2: 0.175, 4: 0.125, 6: 0.08, 8: 0.035}[order] }

// MaxTimingError is that of a UE that follows another (TS 38.133 12.2.5). 120 kHz takes that of 60.
func MaxTimingError(n nr.Numerology) nr.Tc { return 64 * [...]nr.Tc{12, 8, 5, 5}[n.Mu] }

// StepTolerance is how wrong a step in power may be (Table 6.3.4.3-1, with its note).
func StepTolerance(step dsp.DB) dsp.DB {
	switch step = max(step, -step); {
	case step <= 1:
		return 0.7
	case step < 2:
		return 2
	case step < 3:
		return 2.5
	case step < 4:
		return 3
	case step < 10:
		return 3.5
	case step < 15:
		return 4
	}
	return 5
}

// Channel is a channel bandwidth in a band.
type Channel struct {
	Width    dsp.Hz
	Measured dsp.Hz // the bandwidth in which power is measured (Table 6.5.2.4.1-1)
	Shared   bool   // spectrum, whose limits are those with the suffix F
}

// ChannelOf returns the narrowest channel that holds a carrier.
func ChannelOf(c nr.Carrier, bandName string) (Channel, error) {
	b, _ := band.Named(bandName)
	for _, mhz := range slices.Sorted(maps.Keys(band.ChannelPRBs[c.Mu])) {
		if reference := 0; c.PRBs <= band.ChannelPRBs[c.Mu][mhz] {
			if band.ChannelPRBs[0][mhz] == 0 {
				reference = 1
			}
			measured := nr.Numerology{Mu: reference}.SCS() * dsp.Hz(nr.SubcarriersPerPRB*band.ChannelPRBs[reference][mhz]+1)
			return Channel{dsp.Hz(mhz) * dsp.MHz, measured, b.Shared}, nil
		}
	}
	return Channel{}, fmt.Errorf("TS 38.101-1 has no sidelink channel for %d PRBs at %v", c.PRBs, c.SCS())
}

// MinPower is the least that a UE must be able to send (6.3E.1.1, 6.3E.1F).
func (c Channel) MinPower() nr.DBm {
	least := nr.DBm(-30)
	if c.Shared {
		least = -40
	}
	return least.Times(max(float64(c.Width/(20*dsp.MHz)), 1))
}

// MinACLR is the limit for a power class (6.5.2.4.1, 6.5F.2.4.1).
func (c Channel) MinACLR(class nr.DBm) dsp.DB {
	switch {
	case c.Shared:
		return 27
	case class > 26:
		return 37
	case class > 23:
		return 31
	}
	return 30
}

// ACLRReach is how far from the centre the neighbouring channels end.
func (c Channel) ACLRReach() dsp.Hz { return c.Width + c.Measured/2 }

// MaskReach is how far from the centre the mask ends.
func (c Channel) MaskReach() dsp.Hz { return c.Width/2 + c.Width + 5*dsp.MHz }

// maskRange is a row of a mask. Frequencies count from the channel's edge.
type maskRange struct {
	from, to, width dsp.Hz
	limit           func(beyond dsp.Hz) nr.DBm
}

// mask is Table 6.5.2.2-1, or in shared spectrum Table 6.5F.2.2.0-1, which hangs from the peak power
// in 1 MHz.
func (c Channel) mask(peak nr.DBm) []maskRange {
	const m = dsp.MHz
	b := c.Width
	if c.Shared {
		relative := func(from, to, width dsp.Hz, dbr func(f dsp.Hz) dsp.Hz) maskRange {
			return maskRange{from, to, width, func(f dsp.Hz) nr.DBm { return max(peak+nr.DBm(dbr(f)), -30).Times(float64(width / m)) }}
		}
		return []maskRange{
			relative(0, m, m/10, func(f dsp.Hz) dsp.Hz { return -20 * f / m }),
			relative(m, b/2, m, func(f dsp.Hz) dsp.Hz { return -20 - 8*(f-m)/(b/2-m) }),
			relative(b/2, b, m, func(f dsp.Hz) dsp.Hz { return -16 - 24*f/b }),
			relative(b, b+5*m, m, func(dsp.Hz) dsp.Hz { return -40 }),
		}
	}
	flat := func(from, to, width dsp.Hz, limit nr.DBm) maskRange {
		return maskRange{from, to, width, func(dsp.Hz) nr.DBm { return limit }}
	}
	first, last := flat(0, m, b/100, -13), max(b, 6*m)
	if b >= 50*m {
		first = flat(0, m, 30*dsp.KHz, -24)
	}
	return []maskRange{first, flat(m, 5*m, m, -10), flat(5*m, last, m, -13), flat(last, b+5*m, m, -25)}
}
