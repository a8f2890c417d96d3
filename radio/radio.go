// Package radio is the interface to anything that gives and takes timestamped samples. Each driver
// is a sub-package.
package radio

import (
	"errors"
	"time"

	"github.com/slphy/slphy/dsp"
)

// Tick is a time on a radio's sample clock. It never wraps.
type Tick int64

// MaxAntennas is the most channels that a radio has in each direction.
const MaxAntennas = 2

// Info describes an open radio. It does not change.
type Info struct {
	Rate       dsp.Hz
	Centre     dsp.Hz // 0 if unknown
	Antennas   int    // that Read fills
	TxAntennas int    // the most that a burst may have; 0 means 1
	Chunk      int    // the most samples that one Read gives
	Lead       Tick   // how far past the last sample read a burst must start

	Driver, Serial string // together they name one device
	Deaf           bool   // it only sends: Read gives silence, at the pace of its clock
	Radiates       bool   // it is hardware, so what it sends leaves the computer
	// Epoch is the UTC time of tick 0 if the clock is disciplined by GNSS, and else the zero time.
	Epoch time.Time
	// TxCalibrated says that a UE's power in dBm is the power at the connector.
	TxCalibrated bool
	// RxFullScale is the power in dBm at the connector that reads as 0 dBFS, if RxCalibrated.
	RxFullScale  dsp.DB
	RxCalibrated bool

	Detail    string  // the model and the settings in use, for people
	Tolerance dsp.PPM // how far off its oscillator may be; 0 if that is small or unknown
	// Queued is how long before Read reaches its start a burst must be written at the very latest,
	// since the device queues that much. It is negative where Read runs ahead of the air.
	Queued Tick
}

// Radio is a source and sink of samples at a full scale of 1. One goroutine uses it at a time.
type Radio interface {
	Info() Info
	// Read waits for samples, puts n of them in each antenna's buffer, and returns the time of the
	// first. A jump in that time means that samples were lost. At the end it returns io.EOF.
	// A jump backwards means that their number is unknown, so that earlier timing is void.
	Read(antennas [][]complex64) (n int, at Tick, err error)
	// Write queues a burst, one slice for each antenna that sends, and keeps no reference to it.
	// Bursts come in order and do not overlap.
	Write(burst [][]complex64, at Tick) error
	Close() error
}

// ErrLate is Write's answer to a burst that can no longer go out on time. Nothing is sent.
var ErrLate = errors.New("the burst would be late")
