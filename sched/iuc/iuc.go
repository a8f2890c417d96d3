// Package iuc holds the parameters of inter-UE coordination: resource sets in scheme 1 (TS 38.214
// 8.1.4A, 8.1.5A), and conflicts in scheme 2 (TS 38.213 16.3.0).
package iuc

import (
	"github.com/slphy/slphy/phy/nr"
)

// Scheme2 is the part of SL-InterUE-CoordinationScheme2 that decides conflicts.
type Scheme2 struct {
	AnyDestination bool  // sl-TypeUE-A: the UE need receive only one of the two
	ByDelta        bool  // sl-OptionForCondition2-A-1 is 1
	Delta          nr.DB // sl-DeltaRSRP-Thresh
}

// Cause is why a reservation is in conflict.
type Cause string

// The causes.
const (
	HalfDuplex Cause = "this UE sends in the reserved slot (TS 38.213 16.3.0)"
	Overlap    Cause = "another UE has reserved the same resource (TS 38.213 16.3.0)"
)

// SetType is a type of resource set.
type SetType int

// The types.
const (
	NoSet SetType = iota
	Preferred
	NonPreferred
)

func (t SetType) String() string { return [...]string{"none", "preferred", "non-preferred"}[t] }

// Scheme1 is SL-InterUE-CoordinationScheme1, with what it leaves to the UE. Lists are by priority.
type Scheme1 struct {
	Explicit     bool      // sl-IUC-Explicit
	Condition    bool      // sl-IUC-Condition
	AllowsOwn    bool      // sl-Condition1-A-2 is disabled: a preferred set may hold the UE's own slots
	Above, Below [8]nr.DBm // sl-ThresholdRSRP-Condition1-B-1-Option1List and -Option2List
	// sl-PriorityRequest, sl-PriorityCoordInfoExplicit and sl-PriorityCoordInfoCondition.
	RequestPriority, AnswerPriority, ConditionPriority int
	// Type is what the UE asks for before it selects resources for unicast, and what it gives where
	// sl-DetermineResourceType leaves that to it.
	Type SetType
}
