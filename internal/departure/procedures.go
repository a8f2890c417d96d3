package departure

// SSBSpacing is how many slots apart blocks lie, given sl-TimeInterval (TS 38.213 16.1).
func (d Set) SSBSpacing(interval int) int { return pick(d, BlockSpacing, interval+1, interval) }

// NDI turns a block's new data indicator into that of one of its transmissions, and back
// (TS 38.321 5.22.1.3.1). Redundancy versions 2 and 1 are the second and the fourth.
func (d Set) NDI(ndi bool, rv int) bool {
	return pick(d, ToggledNDI, ndi, ndi != (rv == 1 || rv == 2))
}

// StartsBlock reports whether a redundancy version marks a new block whatever the NDI says.
func (d Set) StartsBlock(rv int) bool { return d.Has(ToggledNDI) && rv == 0 }

// FeedbackPlace is i of TS 38.213 16.3.0, given the standard's, the PSSCH's slot within its frame
// and sl-PSFCH-Period.
func (d Set) FeedbackPlace(standard, slot, period int) int {
	return pick(d, FeedbackResource, standard, slot%period)
}

// FeedbackIndex is the resource for P_ID + M_ID among some PRBs and cyclic-shift pairs, which are
// numbered by PRB first (TS 38.213 16.3.0).
func (d Set) FeedbackIndex(id, prbs, pairs int) int {
	pair := id / (prbs * pairs)
	if pair >= pairs {
		pair = 0
	}
	return pick(d, FeedbackResource, id%(prbs*pairs), pair*prbs)
}

// Turns is a timetable that takes the place of a pool's slots (TS 38.214 8). The sync source and
// the UEs that follow it send in turn, in the last Length of every Period slots, and answer in the
// next turn. The last slot of each sl-PSFCH-Period has the PSFCH.
type Turns struct{ Period, Length int }

// Turns returns the dialect's timetable, if it has one.
func (d Set) Turns() (Turns, bool) { return Turns{Period: 10, Length: 4}, d.Has(Timetable) }

// Has reports whether a slot of the DFN cycle lies in a turn.
func (t Turns) Has(slot int) bool { return slot%t.Period >= t.Period-t.Length }

// OfSyncSource reports whether that turn is the sync source's.
func (t Turns) OfSyncSource(slot int) bool { return slot/t.Period%2 == 0 }
