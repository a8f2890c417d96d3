package uhd

import (
	"cmp"
	"math"
	"strings"

	"github.com/slphy/slphy/dsp"
)

// address is what UHD says about a device that it has found.
type address map[string]string

func parseAddress(text string) address {
	a := address{}
	for pair := range strings.SplitSeq(text, ",") {
		key, value, _ := strings.Cut(pair, "=")
		a[key] = value
	}
	return a
}

func (a address) model() string { return cmp.Or(a["product"], a["type"]) }

func (a address) is(prefixes ...string) bool {
	for _, p := range prefixes {
		if strings.HasPrefix(strings.ToLower(a.model()), p) {
			return true
		}
	}
	return false
}

// masterClock returns the clock from which a device's family reaches NR's rates, or 0 to leave it be.
// An X410's follows its FPGA image, and suits them as it is.
func (a address) masterClock(rate dsp.Hz, channels int) dsp.Hz {
	switch {
	case a.is("b2", "e3"):
		// Any clock will do. A multiple of the rate leaves room to tune the oscillator aside.
		limit := 61.44 * dsp.MHz
		if channels > 1 && !a.is("e320") {
			limit /= 2
		}
		for 2*rate <= limit {
			rate *= 2
		}
		return min(rate, limit)
	case a.is("x3"):
		return 184.32 * dsp.MHz
	case a.is("n32"):
		return 245.76 * dsp.MHz
	case a.is("n30", "n31"):
		return 122.88 * dsp.MHz
	}
	return 0
}

// rateFor returns the preferred rate if the clock gives it, and else the lowest that passes the
// width. An odd ratio would bypass the half-band filters and droop.
func rateFor(clock, preferred, width dsp.Hz) dsp.Hz {
	const flat = 0.85
	if ratio := float64(clock / preferred); math.Abs(ratio-1) < 1e-7 || ratio > 1 && math.Abs(math.Remainder(ratio, 2)) < 1e-6 {
		return preferred
	}
	return clock / dsp.Hz(max(2*math.Floor(float64(flat*clock/width/2)), 1))
}
