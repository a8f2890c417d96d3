package iq

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/dsp"
)

func TestApplyAndInverse(t *testing.T) {
	m, x := Map{0.8 - 0.3i, 0.1 + 0.2i, -0.05i}, dsp.Make(2*block+7)
	dsp.NewNoise(1, 0).Add(x, 1)
	var p Mapper
	y := slices.Clone(x)
	p.Apply(y, m)
	for i, v := range x {
		require.Less(t, dsp.Abs2(y[i]-(m.Gain*v+m.Image*dsp.Conj(v)+m.DC)), 1e-12)
	}
	p.Apply(y, m.Inverse())
	dsp.AddScaled(y, x, -1)
	require.Less(t, dsp.Energy(y), 1e-9)
	p.Apply(y, Map{DC: 2 - 1i})
	require.Equal(t, complex64(2-1i), Mean(y))
}
