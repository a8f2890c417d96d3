// Package harq says how a UE sends a transport block (TS 38.321 5.22.1): how many sub-channels it
// takes, what its SCIs reserve (TS 38.213 16.4), and how it can end.
package harq

import (
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/pool"
	"github.com/slphy/slphy/sched/sensing"
)

// Cause is why resources are selected.
type Cause string

// The causes.
const (
	NewBlock     Cause = "a block without a grant (TS 38.321 5.22.1.1)"
	MoreNeeded   Cause = "the grant has run out (TS 38.321 5.22.1.2)"
	Reevaluation Cause = "re-evaluation (TS 38.321 5.22.1.2a)"
	Preemption   Cause = "pre-emption (TS 38.321 5.22.1.2a)"
	Conflict     Cause = "conflict information (TS 38.321 5.22.1.2b)"
)

// Selection is one run of the selection.
type Selection struct {
	Cause       Cause
	Left, Total int   // candidates in S_A, and M_total
	Raised      nr.DB // the RSRP thresholds
	Count       int   // of resources selected
	Preferred   int   // those of them that the destination prefers
	Slot        nr.Slot
	sci.Place   // of the first
}

// Limits of the standard.
const (
	Processes        = 16
	MaxTransmissions = 32
)

// Block is a transport block to send.
type Block struct {
	SCI2     sci.Format2 // all but the process, NDI and RV
	Format   sci.SecondStage
	Priority int
	Bytes    int // that it must hold
	Budget   int // the packet delay budget, in ms
	// Flow, from 1, marks a series of blocks that come every Period ms. Where the pool allows, each
	// block's resources are then reserved for the next. The last has a Period of 0.
	Flow, Period int
	// Pinned, if set, is a flow's first grant, in place of a selection. Its slots count modulo the period.
	Pinned []sensing.Resource
	// First and Last, if they differ, fix the selection window, and put the selection off until then.
	First, Last pool.Index
}

// Outcome is how a process ended.
type Outcome uint8

// The outcomes.
const (
	Acknowledged Outcome = iota
	Unacknowledged
	SentBlind
	Unsent
)

func (o Outcome) String() string {
	return [...]string{"acknowledged", "unacknowledged", "sent", "unsent"}[o]
}

// Failed reports whether the block was given up.
func (o Outcome) Failed() bool { return o == Unacknowledged || o == Unsent }
