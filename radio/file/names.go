package file

import (
	"cmp"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/slphy/slphy/dsp"
)

var (
	gqrxName = regexp.MustCompile(`(?i)gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc`)
	// SDR#, SDRuno, HDSDR and hackrf_transfer put a time and the centre frequency in the name.
	tunedName = regexp.MustCompile(`(?i)_\d{8}_\d{6}Z?_(\d+)(k?)Hz`)
	// SDR++ puts the frequency first.
	basebandName = regexp.MustCompile(`(?i)^baseband_(\d+)(k?)Hz`)
)

func hasSuffix(path string, suffixes ...string) bool {
	for _, s := range suffixes {
		if len(path) >= len(s) && strings.EqualFold(path[len(path)-len(s):], s) {
			return true
		}
	}
	return false
}

// formatByExtension returns the format that a raw file's name shows, if any.
func formatByExtension(path string) Format {
	f, _ := ParseFormat(strings.TrimPrefix(filepath.Ext(path), ".")) // most extensions are not formats
	return f
}

// describeByName returns what other programs say in a file's name.
func describeByName(path string) Description {
	hz := func(digits string) dsp.Hz {
		v, _ := strconv.ParseFloat(digits, 64) // too large a number is refused with its limit
		return dsp.Hz(v)
	}
	name := filepath.Base(path)
	if m := gqrxName.FindStringSubmatch(name); m != nil {
		return Description{Format: cmp.Or(formatByExtension(name), CF32), Centre: hz(m[1]), Rate: hz(m[2])}
	}
	d := Description{Format: formatByExtension(name)}
	for _, pattern := range []*regexp.Regexp{tunedName, basebandName} {
		if m := pattern.FindStringSubmatch(name); m != nil {
			if d.Centre = hz(m[1]); m[2] != "" {
				d.Centre *= dsp.KHz
			}
		}
	}
	return d
}
