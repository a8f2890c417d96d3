// Package calib corrects a radio by what `slphy calib` has measured and stored for it.
package calib

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/calfile"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
)

// Attach finds the calibration for a radio's driver, serial number, rate and band, and returns the
// radio with its delay, DC, IQ imbalance and frequency error corrected. Closing that closes r. With
// no calibration it returns r itself. The notes tell the user what was done, and what could not be.
//
// If a power meter has been read, Attach sets the transmit gain and a digital scale so that a burst
// at −15 dBFS leaves the connector at class and no more, and Info says TxCalibrated. A radio that
// cannot reach class sends as much as it can without clipping, and is not TxCalibrated.
//
// The corrected radio is a radio.Monitor and a radio.Amplifier. Its RxFullScale follows SetRxGain.
// It allocates only to make room for a burst that is longer than 1.25 ms.
func Attach(r radio.Radio, class nr.DBm) (calibrated radio.Radio, notes []string, err error) {
	const relative = "so power is relative, not dBm at the connector"
	key := calfile.KeyOf(r.Info())
	f, err := calfile.Load(key)
	switch {
	case errors.Is(err, calfile.ErrNoPlace):
		return r, []string{fmt.Sprintf("%v, %s", err, relative)}, nil
	case err != nil:
		return nil, nil, err
	case f.Empty():
		return r, []string{fmt.Sprintf("%v has no calibration, %s, and bursts are late by the radio's own delay: see slphy calib --help", key, relative)}, nil
	}
	c := newCorrected(r, f)
	if err := c.setPower(class); err != nil {
		return nil, nil, fmt.Errorf("cannot set the calibrated transmit gain: %w", err)
	}
	c.followRxGain()
	return c, c.notes(), nil
}

func (c *corrected) notes() []string {
	// Further than this from where it was measured, a radio's gain and balance are not the same.
	const near = 50 * dsp.MHz
	f := c.file
	var parts, more []string
	checkCentre := func(what string, centre dsp.Hz) {
		if math.Abs(float64(centre-c.info.Centre)) > float64(near) {
			more = append(more, fmt.Sprintf("%s was calibrated at %v, and may be wrong at %v", what, centre, c.info.Centre))
		}
	}
	if f.Loop != nil {
		parts = append(parts, fmt.Sprintf("a delay of %.2f samples, DC and IQ imbalance", math.Round(100*f.Loop.Delay)/100+0))
		checkCentre("the loop", f.Loop.Centre)
	} else if c.sends() {
		more = append(more, "the delay is not calibrated, so bursts are late by it: see slphy calib --help")
	}
	if c.step != 1 {
		parts = append(parts, fmt.Sprintf("a frequency error of %+.3f ppm", f.Frequency.Error))
	} else if f.Frequency != nil && !c.info.Epoch.IsZero() {
		more = append(more, "the stored frequency error is left out, since GNSS disciplines the clock")
	}
	switch {
	case !c.sends():
	case f.Power == nil:
		more = append(more, "no power meter has been read, so power is relative, not dBm at the connector: see slphy calib power --help")
	case c.info.TxCalibrated:
		parts = append(parts, fmt.Sprintf("%g dBm by a gain of %g dB and a digital scale of %.2f dB", c.class, c.home.setting, c.scale))
		checkCentre("power", f.Power.Centre)
	default:
		more = append(more, fmt.Sprintf("the radio reaches %.1f dBm, at a gain of %g dB, and not the power class of %g dBm; so power is relative, and %.1f dB less leaves the connector",
			c.home.level, c.home.setting, c.class, c.class-c.home.level))
		checkCentre("power", f.Power.Centre)
	}
	if len(parts) == 0 {
		return more
	}
	return append([]string{fmt.Sprintf("%v is calibrated for %s", f.Key, strings.Join(parts, "; "))}, more...)
}
