package radio

import (
	"time"

	"github.com/slphy/slphy/dsp"
)

// Request is what a device is opened for. Its Info says what it gave.
type Request struct {
	Centre     dsp.Hz
	Width      dsp.Hz // the band around Centre that must pass
	Rate       dsp.Hz // preferred, since it needs no resampling
	Antennas   int    // that receive; 0 means that nothing need be heard
	TxAntennas int    // that send; 0 means that the transmitter stays off
	// Apart is how far above Centre the second channel lies, where each carries a carrier of its own.
	Apart dsp.Hz
	// MaxLead, if not 0, is the longest lead that serves. A device that can choose its own keeps to it.
	MaxLead time.Duration
	// Seed drives the noise and the losses of a radio that simulates a channel.
	Seed uint64
	// Waiting, if set, is told whom a radio on the network is about to wait for.
	Waiting func(peer string)
}

// RequestError is a fault in what a driver was asked for, not in the device.
type RequestError string

func (e RequestError) Error() string { return string(e) }

// Found is a device that a driver can see.
type Found struct {
	Model, Serial string
	Options       string // that open it
	Problem       string // why it cannot be opened, if that is known
}

// FaultKind is a way in which a stream fails without ending.
type FaultKind string

// The kinds.
const (
	Overflow  FaultKind = "overflow"  // received samples were lost
	Underflow FaultKind = "underflow" // a burst ran out of samples on the air
	Late      FaultKind = "late"      // a burst reached the device after its time, and was not sent
	Sequence  FaultKind = "sequence"  // a packet to the device was lost
	Unlocked  FaultKind = "unlocked"  // the reference clock was lost
)

// Fault is one such failure.
type Fault struct {
	Kind FaultKind
	At   Tick
}

// Monitor is a Radio that can have faults. A UE asks for them after each Read.
type Monitor interface {
	// Fault returns the oldest fault not yet returned. It neither waits nor allocates.
	Fault() (f Fault, ok bool)
}

// Gain is an amplifier's setting and range. A Step of 0 means that it is fixed.
type Gain struct{ Value, Min, Max, Step dsp.DB }

// Amplifier is a Radio whose gains can be changed while it streams. A setter picks the nearest gain
// that the device has, which Gains then reports.
type Amplifier interface {
	Gains() (rx, tx Gain)
	SetRxGain(dsp.DB) error
	SetTxGain(dsp.DB) error
}
