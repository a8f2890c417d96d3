package cable

import (
	"fmt"
	"hash/fnv"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/units"
	"github.com/slphy/slphy/phy/nr"
)

// Options are a cable's impairments and faults. Levels in dBFS on the transmitter's side are those
// of its samples, before its gain.
type Options struct {
	Serial string
	Delay  float64 // samples
	Loss   dsp.DB  // of the attenuator
	Noise  dsp.DB  // dBFS
	Swap   bool    // the receiver's I and Q

	TxDC, RxDC       dsp.DB // dBFS
	TxImage, RxImage dsp.DB // dBc
	Saturation       dsp.DB // dBFS
	Error            dsp.PPM
	Shift            dsp.Hz // of the transmitter's carrier from the receiver's

	Power     nr.DBm // of 0 dBFS at the highest gain
	TxGain    dsp.DB
	GainError dsp.DB // the most by which a setting is wrong
	FixedGain bool

	Settle, Tail, Jitter time.Duration
	Lead, Latency        time.Duration // what Info says, and what is true
	Overflow, Slip       time.Duration // between losses, reported and not
	Underflow            time.Duration // into each burst
}

// none is a level that stands for nothing at all.
const none dsp.DB = -200

// Default is a radio that passes every test without calibration.
func Default() Options {
	return Options{
		Loss: 30, Noise: -100, TxDC: -65, RxDC: -60, TxImage: -50, RxImage: -55, Saturation: -none,
		Power: 48, TxGain: 50, Lead: 500 * time.Microsecond, Latency: 200 * time.Microsecond,
	}
}

type option struct {
	name, help string
	set        func(text string) error
}

func number[T ~float64](name, help string, value *T, low, high T, unit string) option {
	return option{name, help, func(text string) error {
		v, itsUnit, ok := units.Split(text)
		if lower := strings.ToLower(unit); !ok || !strings.HasPrefix(lower, itsUnit) || T(v) < low || T(v) > high {
			return fmt.Errorf("allowed: %g to %g %s", float64(low), float64(high), unit)
		}
		*value = T(v)
		return nil
	}}
}

func duration(name, help string, value *time.Duration, low, high time.Duration) option {
	return option{name, help, func(text string) (err error) {
		if *value, err = units.Duration(text); err != nil || *value < low || *value > high {
			return fmt.Errorf("allowed: a time from %v to %v", low, high)
		}
		return nil
	}}
}

func flag(name, help string, value *bool) option {
	return option{name, help, func(text string) error {
		if *value = text != "false"; !slices.Contains([]string{"", "true", "false"}, text) {
			return fmt.Errorf("allowed: %s alone, true or false", name)
		}
		return nil
	}}
}

func (o *Options) all() []option {
	const us, ms, mostShift = time.Microsecond, time.Millisecond, 100e3
	return []option{
		number("delay", "samples from transmitter to receiver", &o.Delay, 0, 10000, "samples"),
		number("loss", "dB in the attenuator (30)", &o.Loss, 0, 200, "dB"),
		number("noise", "the receiver's noise in dBFS (-100)", &o.Noise, none, 0, "dBFS"),
		number("tx-dc", "carrier leakage in dBFS (-65)", &o.TxDC, none, 0, "dBFS"),
		number("rx-dc", "the receiver's DC in dBFS (-60)", &o.RxDC, none, 0, "dBFS"),
		number("tx-image", "the transmitter's IQ image in dBc (-50)", &o.TxImage, none, -6, "dBc"),
		number("rx-image", "the receiver's IQ image in dBc (-55)", &o.RxImage, none, -6, "dBc"),
		flag("swap", "the receiver's I and Q are swapped", &o.Swap),
		number("saturation", "the level in dBFS at which the amplifier saturates", &o.Saturation, -60, 60, "dBFS"),
		number("ppm", "the error of the oscillator that both directions share", &o.Error, -100, 100, "ppm"),
		{"cfo", "hertz between the transmitter's carrier and the receiver's", func(text string) (err error) {
			if o.Shift, err = units.Hz(text); err != nil || math.Abs(float64(o.Shift)) > mostShift {
				return fmt.Errorf("allowed: a frequency within ±%v", dsp.Hz(mostShift))
			}
			return nil
		}},
		number("power", "dBm for 0 dBFS at the highest gain (48)", &o.Power, -50, 80, "dBm"),
		number("tx-gain", "the transmit gain, 0 to 60 dB (50)", &o.TxGain, 0, maxTxGain, "dB"),
		number("gain-error", "the most dB by which a gain setting is wrong", &o.GainError, 0, 6, "dB"),
		flag("fixed-gain", "the gains cannot be changed", &o.FixedGain),
		duration("settle", "how long the transmitter takes to reach its power", &o.Settle, 0, ms),
		duration("tail", "how long it goes on leaking after a burst", &o.Tail, 0, ms),
		duration("jitter", "the most by which a burst starts late, at random", &o.Jitter, 0, 100*us),
		duration("lead", "how far ahead the radio says that it needs a burst (500us)", &o.Lead, 0, 50*ms),
		duration("latency", "how far ahead it does need one (200us)", &o.Latency, 0, 50*ms),
		duration("underflow", "bursts run out of samples after this long", &o.Underflow, us, time.Second),
		duration("overflow", "received samples are lost this often", &o.Overflow, ms, time.Hour),
		duration("slip", "the same, but the timestamps hide it", &o.Slip, ms, time.Hour),
		{"serial", "the serial number (default: one for each set of options)", func(text string) error {
			if o.Serial = text; text == "" || len(text) > 64 {
				return fmt.Errorf("allowed: 1 to %d bytes of text", 64)
			}
			return nil
		}},
	}
}

// Help lists the options, one a line.
func Help() (text string) {
	for _, o := range new(Options).all() {
		text += fmt.Sprintf("\n  %-11s %s", o.name, o.help)
	}
	return text
}

// Parse reads NAME=VALUE pairs between commas, which change the default.
func Parse(text string) (Options, error) {
	o := Default()
	all := o.all()
	for pair := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' }) {
		name, value, _ := strings.Cut(strings.TrimSpace(pair), "=")
		i := slices.IndexFunc(all, func(o option) bool { return strings.EqualFold(o.name, name) })
		if i < 0 {
			var names []string
			for _, o := range all {
				names = append(names, o.name)
			}
			return o, fmt.Errorf("sim has no option %q; it has %s", name, strings.Join(names, ", "))
		}
		if err := all[i].set(value); err != nil {
			return o, fmt.Errorf("%s is %q; %w", name, value, err)
		}
	}
	if o.Serial == "" {
		// Other impairments make another device, which must not take this one's calibration.
		h, device := fnv.New32a(), o
		device.TxGain, device.Loss = 0, 0
		fmt.Fprintf(h, "%v", device)
		o.Serial = fmt.Sprintf("%08x", h.Sum32())
	}
	return o, nil
}
