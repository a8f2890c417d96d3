package radio

// Holder is a Radio that can leave the decision on a burst to the last moment, as channel access
// needs. Only simulated air can.
type Holder interface {
	// Hold says, at least Info.Lead ahead or while an earlier hold is being decided, that a burst may
	// start at a time. Read then stops there, and Write takes a burst from there on. The hold ends
	// with the Read that goes past it.
	Hold(at Tick)
}
