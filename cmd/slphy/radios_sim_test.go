package main

import (
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/radios"
)

func TestSimulatedBenchTakesWideAndAggregatedCarriers(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("SLPHY_CALIBRATION", t.TempDir())
	const two = "version: 1\nextends: n47-10mhz\nfrequency: 5895MHz\ncarrierLayout: channels\ncarriers: [{frequency: 5905MHz}]\n"
	require.NoError(t, os.WriteFile("two.yaml", []byte(two), 0o600))
	for _, config := range []string{"n47-40mhz --set layers=2", "two.yaml"} {
		found := events(t, 0, "scan --radio sim --from 5890M --to 5905M --duration 5ms --config "+config)
		require.Len(t, found, 2, config)
		requireFields(t, found[0], `type="source" slssId=336`)
	}
	stdout, _ := slphy(t, 0, "calib frequency --radio sim:ppm=7 --config two.yaml")
	require.Contains(t, stdout, "+7.00")

	// run looks a calibration up by the rate of the whole stream.
	c, err := configs.Load("two.yaml", "carrierLayout=wide")
	require.NoError(t, err)
	q, err := (&labFlags{uri: "uhd"}).request(c, loopUse)
	require.NoError(t, err)
	require.Equal(t, radios.RequestFor(c, configs.RoleUE).Rate, q.Rate)
}
