package sched

import (
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/feedback"
)

// Limits of a script.
const (
	MaxScriptEntries = 64 // in each list
	MaxMembers       = 64 // in one group
)

// Script stands in for the PSSCH, so that a peer's PSFCH can be tested alone.
type Script struct {
	Answer []Entry // treated as received
	Expect []Entry // treated as sent
}

// Entry is a series of PSSCHs. It depends only on the DFN and the slot, so two UEs that are given
// the same entry agree on it whenever each of them started.
type Entry struct {
	// The PSSCHs lie in Slots of every DFN cycle or, without any, in the pool slots whose
	// k mod Every is Offset. None lies before From.
	Slots         []nr.Slot
	Every, Offset int
	From          nr.Slot

	sci.Place
	SourceID int
	Cast     nr.Cast
	Priority int
	Members  []int // M_ID: one's own to answer with, or each that is expected

	// Values gives each PSSCH in turn its answer, or the answer that is expected for it.
	Values []feedback.Value
	// Conflict makes the entry about conflict information, on a resource ReservedAfter pool slots
	// later (if not 0) at ReservedSubchannel.
	Conflict                          bool
	ReservedAfter, ReservedSubchannel int
}
