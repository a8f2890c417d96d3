package lbt

import (
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/access"
)

// Times of 4.0 and 4.5.2. A microsecond is not a whole number of Tc, so they are rounded down.
const (
	millisecond = nr.TcPerSecond / 1000
	tSL         = 9 * millisecond / 1000
	tF          = 16 * millisecond / 1000
	tShort      = 25 * millisecond / 1000
	idleInSlot  = 4 * millisecond / 1000
	idleIn2B    = 5 * millisecond / 1000
	longest2C   = 584 * millisecond / 1000
	// slack lets a gap that was rounded to samples count as 16 or 25 µs.
	slack = millisecond / 2000
)

// medium is when one channel was idle. Time that was not measured, or is forgotten, counts as busy.
type medium struct {
	idle  record
	heard nr.Tc
}

// Sense records that the energy in an RB set was above the threshold, or below it, between two times.
// What overlaps an earlier call is ignored. The UE's own bursts count as busy, whatever was measured.
func (u *UE) Sense(rbSet int, from, to nr.Tc, busy bool) {
	if rbSet < 0 || rbSet >= len(u.channels) {
		return
	}
	m := &u.channels[rbSet].medium
	from = max(from, m.heard)
	m.heard = max(m.heard, to)
	if busy {
		return
	}
	for i := u.sent.after(from); i < u.sent.n && u.sent.at(i).from < to; i++ {
		m.idle.add(from, u.sent.at(i).from)
		from = u.sent.at(i).to
	}
	m.idle.add(from, to)
}

// slotIdle judges the sensing slot that starts at t (4.0).
func (m *medium) slotIdle(t nr.Tc) bool { return m.idle.covered(t, t+tSL) >= idleInSlot }

// busySlot finds the first busy sensing slot in T_f and the slots after it, which start at t.
func (m *medium) busySlot(t nr.Tc, slots int) (at nr.Tc, found bool) {
	if !m.slotIdle(t) {
		return t, true
	}
	for i := range nr.Tc(slots) {
		if at = t + tF + i*tSL; !m.slotIdle(at) {
			return at, true
		}
	}
	return 0, false
}

func deferDuration(slots int) nr.Tc { return tF + nr.Tc(slots)*tSL }

// idleBefore judges T_f and the sensing slots after it, which end at t. With one slot that is Type 2A
// (4.5.2.1), and with m_p a defer duration.
func (m *medium) idleBefore(t nr.Tc, slots int) bool {
	_, busy := m.busySlot(t-deferDuration(slots), slots)
	return !busy
}

// type2B follows 4.5.2.2.
func (m *medium) type2B(t nr.Tc) bool {
	return m.idle.covered(t-tF, t) >= idleIn2B && m.slotIdle(t-tSL)
}

// stayedIdle reports whether nothing between two times was long enough to make a sensing slot busy.
func (m *medium) stayedIdle(from, to nr.Tc) bool {
	return m.idle.longestHole(from, min(to, m.heard)) <= tSL-idleInSlot
}

// deferFrom returns the end of the first idle defer duration from t on (4.5.1, steps 5 and 6).
func (m *medium) deferFrom(t, limit nr.Tc, slots int) (end nr.Tc, ok bool) {
	for {
		i := m.idle.after(t)
		if i == m.idle.n {
			return 0, false
		}
		t += max(m.idle.at(i).from-t, 0) / tSL * tSL
		if end = t + deferDuration(slots); end > limit {
			return 0, false
		}
		at, busy := m.busySlot(t, slots)
		if !busy {
			return end, true
		}
		t = at + tSL
	}
}

// countDown replays 4.5.1 with N_init = n, for a burst at end. N stands still while the UE sends.
func (m *medium) countDown(from, end nr.Tc, n int, p access.Class, sent *record) error {
	slots := classes[p].m
	t, ok := m.deferFrom(from, end, slots)
	for ok && n > 0 && t+tSL <= end {
		if sent.covered(t, t+tSL) == 0 {
			n--
		}
		idle := m.slotIdle(t)
		if t += tSL; !idle {
			t, ok = m.deferFrom(t, end, slots)
		}
	}
	switch {
	case !ok || n > 0:
		return errCountdown
	case t < end && !m.idleBefore(end, slots):
		return errDefer
	}
	return nil
}
