package lbt

import (
	"errors"
	"iter"
	"math/bits"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/access"
)

func each(s access.RBSets) iter.Seq[int] {
	return func(yield func(int) bool) {
		for rest := uint8(s); rest != 0; rest &= rest - 1 {
			if !yield(bits.TrailingZeros8(rest)) {
				return
			}
		}
	}
}

func covers(s access.RBSets, other access.RBSets) bool { return other&^s == 0 }

// Kind is what a burst holds.
type Kind uint8

// The kinds.
const (
	PSSCH Kind = iota // with its PSCCH
	PSFCH
	SSB
)

// classes is Table 4.5-1.
var classes = [...]struct {
	m, least, most int
	longest        nr.Tc
}{
	1: {2, 3, 7, 2 * millisecond},
	2: {2, 7, 15, 4 * millisecond},
	3: {3, 15, 1023, 6 * millisecond},
	4: {7, 15, 1023, 6 * millisecond},
}

// longest is T_slmcot,p.
func longest(c access.Config, p access.Class) nr.Tc {
	if c.NoOtherTechnology && p >= 3 {
		return 10 * millisecond
	}
	return classes[p].longest
}

// Link is the cast type and the layer-1 IDs in an SCI.
type Link struct {
	Cast        nr.Cast
	Source      int // 8 bits
	Destination int // 16 bits
}

// Request is a burst that is about to be queued.
type Request struct {
	Kind       Kind
	RBSets     access.RBSets
	Ready      nr.Tc // when Type 1 may begin
	Start, End nr.Tc // with the CP extension, and without the guard symbol
	// Gap is the time from the end of another UE's transmission in the same occupancy to Start, or 0
	// if that is not known. Types 2B and 2C need it: energy alone does not say whose it was.
	Gap nr.Tc

	Class    access.Class // of a PSSCH; the other kinds have class 1
	Link     Link         // of a PSSCH
	Feedback bool         // the PSSCH's SCI enables HARQ feedback
	Share    bool         // the PSSCH's SCI offers the occupancy, if it is the UE's own

	Answers []Link // of the PSSCHs that a PSFCH answers
}

func (r *Request) class() access.Class {
	if r.Kind != PSSCH {
		return 1
	}
	return r.Class
}

// Why a burst may not be sent.
var (
	errCountdown = errors.New("the Type 1 countdown had not ended (TS 37.213 4.5.1)")
	errDefer     = errors.New("the channel was busy in the defer duration before the burst (TS 37.213 4.5.1)")
	errType2A    = errors.New("the channel was busy in the 25 µs before the burst (TS 37.213 4.5.2.1)")
	errType2B    = errors.New("the channel was busy in the 16 µs before the burst (TS 37.213 4.5.2.2)")
	errOther     = errors.New("another of the channels was busy in the 25 µs before the burst (TS 37.213 4.5.6)")
	errTooLong   = errors.New("the burst is longer than its class may occupy the channel (TS 37.213 Table 4.5-1)")
	errClass     = errors.New("the priority class is not 1 to 4 (TS 37.213 Table 4.5-1)")
	errRBSets    = errors.New("the burst has no RB set, or one outside the bandwidth part (TS 38.214 7)")
	errBurst     = errors.New("the burst is of no known kind, or does not end after it starts")
)

func (u *UE) check(r *Request) error {
	switch p := r.class(); {
	case r.Kind > SSB || r.End <= r.Start:
		return errBurst
	case p < 1 || p > 4:
		return errClass
	case r.RBSets == 0 || !covers(u.everySet(), r.RBSets):
		return errRBSets
	case r.End-r.Start > longest(u.config, p):
		return errTooLong
	}
	return nil
}
