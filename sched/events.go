package sched

import (
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/access"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/iuc"
	"github.com/slphy/slphy/sched/mac"
	"github.com/slphy/slphy/sched/uplink"
)

// Step is a step of inter-UE coordination.
type Step string

// The steps.
const (
	Asks          Step = "request"  // UE-B asks for a set
	Gives         Step = "set"      // UE-A sends one
	Takes         Step = "received" // UE-B has got it
	FindsConflict Step = "conflict" // UE-A will send conflict information
)

// Coordination is one such step, with the peer's ID as an SCI has it.
type Coordination struct {
	Step  Step
	Peer  int
	Type  iuc.SetType
	Count int // of resources
	Cause iuc.Cause
}

// Ended is a packet that its sender is done with.
type Ended struct {
	Destination   mac.ID
	Cast          nr.Cast
	Bytes         int
	Transmissions int
	Outcome       harq.Outcome
}

// Granted is a grant that starts, or a DCI that is refused.
type Granted struct {
	uplink.Grant
	Err error // why it goes unused
}

// Channel names a physical channel in events, or a link beside the NR sidelink.
type Channel string

// The channels.
const (
	ChannelSSB    Channel = "ssb"
	ChannelPSFCH  Channel = "psfch"
	ChannelPSSCH  Channel = "pssch"
	ChannelUplink Channel = "uplink"
	ChannelLTE    Channel = "lte"
)

// Attempt is one try at the channel.
type Attempt struct {
	Channel Channel
	access.Result
	Symbol int // that the burst would start at
	CPE    nr.CPE
	Again  bool // it failed, and the plan has been moved to the second starting symbol
}
