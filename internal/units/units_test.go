package units

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
)

func TestHz(t *testing.T) {
	for _, text := range []string{"5900000000", "5.9e9", "5.9G", "5900MHz", " 5900 mhz", "5,9 GHz", "5900Msps", "5900 MS/s", "+5.9E+09"} {
		f, err := Hz(text)
		require.NoError(t, err, text)
		require.Equal(t, dsp.Hz(5.9e9), f, text)
	}
	for _, text := range []string{"", "MHz", "5,900MHz", "NaN", "inf", "1e999", "5 furlongs", "5.9.1G"} {
		_, err := Hz(text)
		require.ErrorContains(t, err, "not a frequency", text)
	}
}

func TestDuration(t *testing.T) {
	for text, want := range map[string]time.Duration{"0": 0, "2,5 ms": 2500 * time.Microsecond, "1m30s": 90 * time.Second, "3µs": 3000} {
		d, err := Duration(text)
		require.NoError(t, err, text)
		require.Equal(t, want, d)
	}
	for _, text := range []string{"2", "-1s", "soon", "1000000h"} {
		_, err := Duration(text)
		require.ErrorContains(t, err, "not a time", text)
	}
}
