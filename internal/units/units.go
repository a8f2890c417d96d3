// Package units reads quantities as people write them.
package units

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/slphy/slphy/dsp"
)

var quantity = regexp.MustCompile(`^([-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[-+]?\d+)?)[\s\x{a0}]*(\D*)$`)

// Split separates a number from its unit, which it returns in lower case. A decimal comma is read,
// except where three digits follow it and it might separate thousands.
func Split(text string) (number float64, unit string, ok bool) {
	m := quantity.FindStringSubmatch(strings.ReplaceAll(strings.ToLower(strings.TrimSpace(text)), "−", "-"))
	if m == nil {
		return 0, "", false
	}
	if whole, fraction, comma := strings.Cut(m[1], ","); comma && len(fraction) == 3 && whole != "0" {
		return 0, "", false
	}
	number, err := strconv.ParseFloat(strings.Replace(m[1], ",", ".", 1), 64)
	return number, m[2], err == nil
}

// Hz reads a frequency or a sample rate.
func Hz(text string) (dsp.Hz, error) {
	number, unit, ok := Split(text)
	for _, suffix := range []string{"hz", "sps", "s/s"} {
		unit = strings.TrimSuffix(unit, suffix)
	}
	scale, known := map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[unit]
	if !ok || !known || math.Abs(number*scale) > 1e12 {
		return 0, fmt.Errorf("%q is not a frequency such as 5900000000, 5.9e9, 5.9G or 5900MHz", text)
	}
	return dsp.Hz(math.Round(number*scale*1e3) / 1e3), nil
}

// Duration reads a time from zero to ten years. All but zero need their unit.
func Duration(text string) (time.Duration, error) {
	const longest = 10 * 365 * 24 * time.Hour
	d, err := time.ParseDuration(text)
	if number, unit, ok := Split(text); ok && err != nil {
		d, err = time.ParseDuration(strconv.FormatFloat(number, 'f', -1, 64) + unit)
	}
	if err != nil || d < 0 || d > longest {
		return 0, fmt.Errorf("%q is not a time such as 2s, 160ms or 300ns", text)
	}
	return d, nil
}
