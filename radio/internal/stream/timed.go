package stream

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"
	"unsafe"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/devargs"
	"github.com/slphy/slphy/radio"
)

// DefaultPad is how long a transmitter is given to settle before each burst.
const DefaultPad = 20 * time.Microsecond

// Lead returns the lead that an option gives, or else one that leaves a UE time to answer.
func Lead(option *time.Duration, r radio.Request, rate dsp.Hz) radio.Tick {
	const usual = 700 * time.Microsecond
	return Ticks(devargs.Or(option, min(usual, cmp.Or(r.MaxLead, usual))), rate)
}

// Chunk is about one symbol at 15 kHz, so that waiting for it uses up little of the lead.
func Chunk(rate dsp.Hz) int { return int(math.Ceil(float64(rate / (15 * dsp.KHz)))) }

// Buffers is the array of pointers, one for each channel, that C libraries take.
type Buffers [radio.MaxAntennas]unsafe.Pointer

// Point aims the pointers at a sample of each channel.
func (b *Buffers) Point(channels [][]complex64, first int) {
	for i, x := range channels {
		b[i] = unsafe.Pointer(&x[first])
	}
}

// Timed keeps the time of a device with timestamps, and prepares its bursts.
type Timed struct {
	Faults
	Next radio.Tick // the sample after the last one read

	started, gap bool
	pad, rest    radio.Tick
	end          radio.Tick // of the last burst
	padded       [][]complex64
	lastFault    radio.Fault
	poll, polled radio.Tick
}

// NewTimed serves some channels that send. Each burst gets pad of silence first, in which the
// transmitter settles.
func NewTimed(rate dsp.Hz, channels int, pad time.Duration) *Timed {
	t := &Timed{Faults: NewFaults(), pad: Ticks(pad, rate), rest: Ticks(2*time.Microsecond, rate), poll: Ticks(time.Millisecond, rate), end: math.MinInt64 / 2}
	for range channels {
		t.padded = append(t.padded, dsp.Make(int(Ticks(2*time.Millisecond+pad, rate))))
	}
	return t
}

// Overflow reports a loss of received samples, once until more arrive.
func (t *Timed) Overflow() {
	if !t.gap {
		t.Report(radio.Overflow, t.Next)
	}
	t.gap = true
}

// Stamp takes the time that the device gave n samples, and returns the time to pass on. A
// difference of one sample is the rounding of a timestamp, not a loss.
func (t *Timed) Stamp(at radio.Tick, n int) radio.Tick {
	if t.started && at >= t.Next-1 && at <= t.Next+1 {
		at = t.Next
	} else if t.started {
		t.Overflow()
	}
	if at < t.Next {
		t.end, t.polled = math.MinInt64/2, at
	}
	t.started, t.gap, t.Next = true, false, at+radio.Tick(n)
	return at
}

// PollDue reports, once for each millisecond read, that the transmitter's status should be fetched.
func (t *Timed) PollDue() bool {
	if len(t.padded) == 0 || t.Next < t.polled+t.poll {
		return false
	}
	t.polled = t.Next
	return true
}

// TxFault reports a fault of the transmitter. A device tells of each packet and channel, so
// repeats within a fraction of a slot count as one.
func (t *Timed) TxFault(kind radio.FaultKind, at radio.Tick) {
	if last := t.lastFault; kind != last.Kind || at < last.At || at >= last.At+t.poll/4 {
		t.Report(kind, at)
	}
	t.lastFault = radio.Fault{Kind: kind, At: at}
}

// Prepare returns a burst on every channel, behind its padding, and the time at which that starts.
// The padding shrinks to keep clear of the burst before. Only a burst that is surely late is refused,
// since the device is the judge of the rest.
func (t *Timed) Prepare(burst [][]complex64, at radio.Tick) ([][]complex64, radio.Tick, error) {
	if err := CheckBurst(burst, len(t.padded)); err != nil {
		return nil, 0, err
	}
	if at < t.Next || at < t.end {
		return nil, 0, radio.ErrLate
	}
	pad, n := int(max(min(t.pad, at-t.end-t.rest), 0)), len(burst[0])
	for i, x := range t.padded {
		x = slices.Grow(x[:0], pad+n)[:pad+n]
		if t.padded[i] = x; i < len(burst) {
			copy(x[pad:], burst[i])
			x = x[:pad]
		}
		clear(x)
	}
	t.end = at + radio.Tick(n)
	return t.padded, at - radio.Tick(pad), nil
}

// CheckBurst refuses a burst that does not suit the channels that send.
func CheckBurst(burst [][]complex64, channels int) error {
	if channels == 0 {
		return ErrListener
	}
	if len(burst) < 1 || len(burst) > channels || len(burst[0]) == 0 || len(burst[len(burst)-1]) != len(burst[0]) {
		return fmt.Errorf("a burst needs the same number of samples, above 0, for each of 1 to %d antennas", channels)
	}
	return nil
}
