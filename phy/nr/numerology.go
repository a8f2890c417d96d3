package nr

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/slphy/slphy/internal/floor"
)

// Tc is a time in the basic unit of TS 38.211 4.1.
type Tc int64

// TcPerSecond is 480 kHz · 4096.
const TcPerSecond Tc = 480000 * 4096

const (
	kappa        Tc = 64
	halfSubframe    = TcPerSecond / 2000
)

// Seconds converts t.
func (t Tc) Seconds() float64 { return float64(t) / float64(TcPerSecond) }

// Duration converts t, to the nanosecond below.
func (t Tc) Duration() time.Duration { return time.Duration(t.Seconds() * 1e9) }

// Slot counts slots from slot 0 of a DFN 0. It never wraps, and may be negative.
type Slot int64

// FramesPerCycle is the number of direct frame numbers.
const FramesPerCycle = 1024

// Numerology is a row of TS 38.211 Table 8.2.2-1.
type Numerology struct {
	Mu         int
	ExtendedCP bool // only with Mu 2
}

// Numerologies lists all that the sidelink has.
func Numerologies() []Numerology {
	return []Numerology{{Mu: 0}, {Mu: 1}, {Mu: 2}, {Mu: 2, ExtendedCP: true}, {Mu: 3}}
}

func (n Numerology) String() string {
	if n.ExtendedCP {
		return n.SCS().String() + " extended CP"
	}
	return n.SCS().String()
}

// SCS is the subcarrier spacing.
func (n Numerology) SCS() Hz { return Hz(int(15000) << n.Mu) }

// Symbols is the number of symbols in a slot.
func (n Numerology) Symbols() int {
	if n.ExtendedCP {
		return 12
	}
	return 14
}

// SlotsPerFrame is the number of slots in 10 ms.
func (n Numerology) SlotsPerFrame() int { return 10 << n.Mu }

// SlotsPerCycle is the number of slots before the DFN wraps.
func (n Numerology) SlotsPerCycle() int { return FramesPerCycle * n.SlotsPerFrame() }

// TProc0 is T_proc,0 in slots (TS 38.214 Table 8.1.4-1).
func (n Numerology) TProc0() int { return [...]int{1, 1, 2, 4}[n.Mu] }

// TProc1 is T_proc,1 in slots, which is T3 too (TS 38.214 Table 8.1.4-2).
func (n Numerology) TProc1() int { return [...]int{3, 5, 9, 17}[n.Mu] }

// Useful is N_u, the length of a symbol without its cyclic prefix (TS 38.211 5.3.1).
func (n Numerology) Useful() Tc { return 2048 * kappa >> n.Mu }

// CP is the length of the cyclic prefix. The first symbol of each half subframe has 16κ more,
// unless the prefix is extended.
func (n Numerology) CP() Tc {
	if n.ExtendedCP {
		return 512 * kappa >> n.Mu
	}
	return 144 * kappa >> n.Mu
}

// Start is when symbol l of slot s begins, prefix included. l may lie outside the slot.
func (n Numerology) Start(s Slot, l int) Tc {
	perHalf := int64(n.Symbols() << n.Mu / 2)
	half, i := floor.DivMod(int64(s)*int64(n.Symbols())+int64(l), perHalf)
	if i == 0 {
		return Tc(half) * halfSubframe
	}
	return Tc(half+1)*halfSubframe - Tc(perHalf-i)*(n.Useful()+n.CP())
}

// UsefulStart is when the cyclic prefix of symbol l of slot s ends.
func (n Numerology) UsefulStart(s Slot, l int) Tc { return n.Start(s, l+1) - n.Useful() }

// SlotAt returns the slot that holds time t.
func (n Numerology) SlotAt(t Tc) Slot {
	q, _ := floor.DivMod(int64(t), int64(2*halfSubframe>>n.Mu))
	if n.Start(Slot(q), 0) > t {
		q--
	}
	return Slot(q)
}

// InCycle returns the index of s within its DFN cycle.
func (n Numerology) InCycle(s Slot) int {
	_, i := floor.DivMod(int64(s), int64(n.SlotsPerCycle()))
	return int(i)
}

// Split returns the DFN of s and its number within the frame.
func (n Numerology) Split(s Slot) (dfn, slot int) {
	i := n.InCycle(s)
	return i / n.SlotsPerFrame(), i % n.SlotsPerFrame()
}

// InFrame returns the index of symbol l of slot s within the frame.
func (n Numerology) InFrame(s Slot, l int) int { return n.InCycle(s)%n.SlotsPerFrame()*n.Symbols() + l }

// Join is the inverse of Split, in the first cycle.
func (n Numerology) Join(dfn, slot int) Slot { return Slot(dfn*n.SlotsPerFrame() + slot) }

// FormatSlot writes s as DFN.SLOT.
func (n Numerology) FormatSlot(s Slot) string {
	dfn, slot := n.Split(s)
	return fmt.Sprintf("%d.%d", dfn, slot)
}

// ParseSlot reads DFN.SLOT.
func (n Numerology) ParseSlot(text string) (Slot, error) {
	a, b, _ := strings.Cut(strings.TrimSpace(text), ".")
	dfn, errDFN := strconv.ParseUint(a, 10, 10)
	slot, errSlot := strconv.ParseUint(b, 10, 8)
	if errDFN != nil || errSlot != nil || int(slot) >= n.SlotsPerFrame() {
		return 0, fmt.Errorf("%q is not DFN.SLOT, such as 17.3, with DFN 0 to 1023 and SLOT 0 to %d at %v",
			text, n.SlotsPerFrame()-1, n.SCS())
	}
	return n.Join(int(dfn), int(slot)), nil
}
