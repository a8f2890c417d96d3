package main

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestScanOnSim(t *testing.T) {
	out, _ := slphy(t, 0, "scan --radio sim --band n47 --duration 3ms --config n47-10mhz --set frequency=5860MHz --set sl-SSID=5")
	require.Regexp(t, `^S-SSB at .*\n5859.879 MHz +30 kHz +5 .*\n$`, out) // the source is 10 ppm fast
}
