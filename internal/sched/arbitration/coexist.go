// Package arbitration decides between the NR sidelink and what else the UE does at the same time: the
// uplink, and the LTE sidelink (TS 38.213 16.2.4.1, 16.2.4.3). Those come from a timetable.
package arbitration

import (
	"errors"
	"math"
	"slices"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/coexist"
)

// symbol counts symbols from slot 0.
type symbol int64

// Span is a run of symbols.
type Span struct{ first, end symbol }

// Symbols returns some symbols of a slot.
func Symbols(n nr.Numerology, slot nr.Slot, first, end int) Span {
	start := symbol(slot) * symbol(n.Symbols())
	return Span{start + symbol(first), start + symbol(end)}
}

// Overlaps reports whether two spans share a symbol.
func (s Span) Overlaps(t Span) bool { return s.first < t.end && t.first < s.end }

// Why something is dropped.
var (
	ErrUplink   = errors.New("an uplink transmission has the higher priority (TS 38.213 16.2.4.3.1)")
	ErrLTE      = errors.New("the LTE sidelink has the higher priority (TS 38.213 16.2.4.1)")
	ErrOverUL   = errors.New("the sidelink has the higher priority (TS 38.213 16.2.4.3.1)")
	ErrNoPower  = errors.New("the sidelink has the higher priority, and takes all of Pcmax (TS 38.213 16.2.4.3)")
	ErrOverLTE  = errors.New("the NR sidelink has the higher priority (TS 38.213 16.2.4.1)")
	lossByIsLTE = map[bool]error{false: ErrUplink, true: ErrLTE}
)

// occurrence is an entry's latest activity, and what was decided for it.
type occurrence struct {
	coexist.Activity
	Span
	dropped, running bool
}

// Arbiter applies the rules. Slots come in ascending order.
type Arbiter struct {
	coexist.Config
	numerology nr.Numerology
	current    []occurrence // by entry, then one for Add
}

// New returns an arbiter.
func New(c coexist.Config, n nr.Numerology) *Arbiter {
	return &Arbiter{c, n, make([]occurrence, len(c.Timetable)+1)}
}

// Begin looks up a slot's activities.
func (a *Arbiter) Begin(slot nr.Slot) {
	for i := range a.Timetable {
		e, n := &a.Timetable[i], a.numerology
		length, first, end := 1, e.First, e.End
		if e.Kind.IsLTE() {
			length, first, end = 1<<n.Mu, 0, n.Symbols()<<n.Mu
		}
		number := n.InCycle(slot) / length
		due := slices.ContainsFunc(e.Slots, func(s nr.Slot) bool { return int(s)/length == number }) || e.Slots == nil && number%e.Every == e.Offset
		if span := Symbols(n, slot-nr.Slot(n.InCycle(slot)%length), first, end); due && span != a.current[i].Span {
			a.current[i] = occurrence{Activity: e.Activity, Span: span}
		}
	}
}

// Add adds an activity that is not in the timetable, in place of the last such.
func (a *Arbiter) Add(activity coexist.Activity, span Span) {
	a.current[len(a.Timetable)] = occurrence{Activity: activity, Span: span}
}

func (a *Arbiter) excludes(o *occurrence, span Span, sends bool) bool {
	return !o.dropped && o.Overlaps(span) && (o.Kind.IsLTE() || !a.Simultaneous) && (sends || o.Kind != coexist.LTEReceive)
}

// Urgency gives the smallest priority value among the sidelink's transmissions in a span and, if
// asked, its receptions of PSFCHs and S-SSBs.
type Urgency func(span Span, receptions bool) int

// Judge decides on a sidelink transmission, or a reception of a PSFCH or an S-SSB. It returns why
// that is dropped, or else tells drop of each activity that gives way.
//
// An activity is weighed once, against all of the sidelink that is known to conflict with it.
func (a *Arbiter) Judge(span Span, sends bool, priority int, urgent Urgency, drop func(coexist.Activity, error)) (lost error) {
	for i := range a.current {
		if o := &a.current[i]; a.excludes(o, span, sends) && (o.running || !a.Yields(o.Activity, min(priority, urgent(o.Span, o.Kind != coexist.LTEReceive)))) {
			o.running, lost = true, lossByIsLTE[o.Kind.IsLTE()]
		}
	}
	for i := 0; i < len(a.current) && lost == nil; i++ {
		if o := &a.current[i]; a.excludes(o, span, sends) {
			if o.dropped = true; o.Kind.IsLTE() {
				drop(o.Activity, ErrOverLTE)
			} else {
				drop(o.Activity, ErrOverUL)
			}
		}
	}
	return lost
}

// Deaf reports whether another transmission keeps the UE from receiving a PSSCH, whose priority
// cannot be known beforehand.
func (a *Arbiter) Deaf(span Span) bool {
	for i := range a.current {
		if a.excludes(&a.current[i], span, false) {
			return true
		}
	}
	return false
}

func (a *Arbiter) beside(o *occurrence, span Span) bool {
	return a.Simultaneous && !o.dropped && !o.Kind.IsLTE() && o.Overlaps(span)
}

// Claimed is the power of the strongest uplink transmission that goes out together with the sidelink
// and has the higher priority. It is minus infinity if there is none.
func (a *Arbiter) Claimed(span Span, priority int) nr.DBm {
	claimed := nr.DBm(math.Inf(-1))
	for i := range a.current {
		if o := &a.current[i]; a.beside(o, span) && !a.Yields(o.Activity, priority) {
			claimed = max(claimed, o.Power)
		}
	}
	return claimed
}

// Lower brings the uplink transmissions that give way down to what the sidelink leaves, and reports
// whether any was above it. Below MinUplink it tells drop of them instead.
func (a *Arbiter) Lower(span Span, priority int, left nr.DBm, drop func(coexist.Activity, error)) (cut bool) {
	for i := range a.current {
		switch o := &a.current[i]; {
		case !a.beside(o, span) || !a.Yields(o.Activity, priority) || o.Power <= left+1e-6:
		case left < coexist.MinUplink:
			o.dropped = true
			drop(o.Activity, ErrNoPower)
		default:
			o.Power, cut = left, true
		}
	}
	return cut
}
