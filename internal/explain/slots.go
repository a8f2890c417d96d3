package explain

import (
	"fmt"
	"strings"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/pool"
)

// Slots works out the pool's slots, says what slot at is, and draws some frames from there.
func Slots(config *configs.Config, at nr.Slot, frames int) (s Steps) {
	const clause = "TS 38.214 8"
	n, rules := config.Carrier.Numerology, sched.NewRules(config.Config)
	var count [pool.InPool + 1]int
	var reserved []string
	for slot := range nr.Slot(n.SlotsPerCycle()) {
		kind := rules.Slots.Kind(slot)
		if count[kind]++; kind == pool.Reserved && len(reserved) < 4 {
			reserved = append(reserved, n.FormatSlot(slot))
		}
	}
	if count[pool.Reserved] > len(reserved) {
		reserved = append(reserved, "...")
	}
	left := n.SlotsPerCycle() - count[pool.SSB] - count[pool.NonSidelink]
	s.add("DFN cycle", clause, "%d slots in 10240 ms", n.SlotsPerCycle())
	s.add("− S-SSB slots", "TS 38.213 16.1", "%d", count[pool.SSB])
	s.add("− not uplink", "TS 38.213 11.1", "%d (TDD pattern: %v)", count[pool.NonSidelink], config.TDD)
	s.add("− reserved", clause, "%d mod %d = %d %v", left, len(config.Pool.Bitmap), count[pool.Reserved], reserved)
	s.add("− 0 in the bitmap", clause, "%d of the %d left", count[pool.BitmapZero], left-count[pool.Reserved])
	s.add("= pool slots", clause, "T′max = %d", count[pool.InPool])
	if period := config.Feedback.Period; period > 0 {
		s.add("PSFCH slots", "TS 38.213 16.3.0", "those with k mod %d = 0", period)
	}
	kind := rules.Slots.Kind(at).String()
	if i, inPool := rules.Slots.Index(at); inPool {
		kind += fmt.Sprint(", with k = ", rules.Slots.K(i))
	}
	s.add("Slot "+n.FormatSlot(at), "", "%s", kind)
	s.add("Key", "", "S S-SSB  - not uplink  R reserved  . bitmap 0  d pool  F pool with PSFCH")
	first, _ := n.Split(at)
	for dfn := first; dfn < first+frames; dfn++ {
		s.add(fmt.Sprint("  DFN ", dfn%nr.FramesPerCycle), "", "%s", drawFrame(n, rules, dfn))
	}
	return s
}

func drawFrame(n nr.Numerology, rules *sched.Rules, dfn int) string {
	var b strings.Builder
	for i := range n.SlotsPerFrame() {
		if i > 0 && i%10 == 0 {
			b.WriteByte(' ')
		}
		if slot := n.Join(dfn, i); rules.Feedback.HasPSFCH(slot) {
			b.WriteByte('F')
		} else {
			b.WriteByte("S-R.d"[rules.Slots.Kind(slot)])
		}
	}
	return b.String()
}
