package main

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestGenOffersAnOccupancy(t *testing.T) {
	t.Chdir(t.TempDir())
	config := unlicensedFlags("data=interlaceRB cotSharing=true")
	sent := events(t, 0, "gen pssch --at 1.5 --priority 5 --remaining-cot 9 --out a.sigmf-meta"+config)
	for _, e := range []event{sent[1], events(t, 0, "decode a.sigmf-meta --start 1.4"+config)[1]} {
		requireFields(t, e, "capc=3 remainingCot=9")
	}
}

func TestNACKOnlyIsReservedWithAStructure(t *testing.T) {
	t.Chdir(t.TempDir())
	_, errs := slphy(t, 0, "gen pssch --cast groupcast-nack --out a.sigmf-meta"+unlicensedFlags("data=interlaceRB"))
	require.Contains(t, errs, "reserved")
	_, errs = slphy(t, 2, "sim casts --set sl-TransmissionStructureForPSCCHandPSSCH=contiguousRB")
	require.Contains(t, errs, "reserved")
}
