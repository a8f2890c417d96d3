package ldpc

import (
	"encoding/hex"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/internal/simd"
	"github.com/slphy/slphy/internal/vectors"
)

// send adds symbols to a soft buffer as if each bit were BPSK with noise of deviation sigma.
func send(soft []int8, symbols []byte, c Code, rate Rate, sigma float64, rng *rand.Rand) {
	planes := make([]int8, rate.Order*rate.Symbols)
	for i := range planes {
		y := 1 - 2*float64(symbols[i%rate.Symbols]>>(i/rate.Symbols)&1) + sigma*rng.NormFloat64()
		planes[i] = int8(min(max(math.Round(2*y/sigma/sigma*SoftScale), -SoftLimit), SoftLimit))
	}
	Combine(soft, planes, rate.Symbols, c, rate)
}

// Each vector must match bit for bit. Its transmissions, combined in turn, must then decode.
func TestVectors(t *testing.T) {
	type vector struct {
		A, Qm, Layers, RV, G, BaseGraph int
		Rate1024                        float64
		Payload, Coded                  string
	}
	rng, e := rand.New(rand.NewPCG(1, 1)), NewEncoder(80000)
	for _, v := range vectors.Read[vector](t, vectors.Path(t, "ldpc.jsonl")) {
		payload, err := hex.DecodeString(v.Payload)
		require.NoError(t, err)
		coded, err := hex.DecodeString(v.Coded)
		require.NoError(t, err)
		c, rate := NewCode(v.A, v.Rate1024/1024), Rate{v.G / v.Qm, v.Qm, v.Layers, v.RV}
		require.Equal(t, v.BaseGraph, c.BaseGraph)
		want, got := make([]byte, rate.Symbols), make([]byte, rate.Symbols)
		for i := range v.G {
			want[i/v.Qm] |= coded[i/8] >> (7 - i%8) & 1 << (i % v.Qm)
		}
		e.Encode(got, payload, c, rate)
		require.Equal(t, want, got, "A %d, RV %d", v.A, v.RV)

		soft := make([]int8, c.SoftBits())
		send(soft, want, c, rate, 0.3, rng)
		if rate.RV != 0 {
			rate.RV = 0
			e.Encode(got, payload, c, rate)
			send(soft, got, c, rate, 0.3, rng)
		}
		for _, path := range simd.Paths() {
			d := NewDecoder(80000)
			d.path = path
			data, ok := d.Decode(soft, c)
			require.True(t, ok, "A %d, RV %d on %v", v.A, v.RV, path)
			require.Equal(t, payload, data)
		}
	}
}

// lost sends blocks at an Es/N0 for QPSK, once for each redundancy version.
func lost(t *testing.T, bits, g int, snr float64, trials int, rvs ...int) (n int) {
	t.Helper()
	c, rng := NewCode(bits, float64(bits)/float64(g)), rand.New(rand.NewPCG(2, 2))
	e, d, data, symbols := NewEncoder(bits), NewDecoder(bits), make([]byte, bits/8), make([]byte, g/2)
	for range trials {
		for i := range data {
			data[i] = byte(rng.Uint32())
		}
		soft := make([]int8, c.SoftBits())
		for _, rv := range rvs {
			rate := Rate{g / 2, 2, 1, rv}
			e.Encode(symbols, data, c, rate)
			send(soft, symbols, c, rate, math.Pow(10, -snr/20), rng)
		}
		if got, ok := d.Decode(soft, c); ok {
			require.Equal(t, data, got)
		} else {
			n++
		}
	}
	return n
}

// QPSK's capacity is reached at −7.5, −2.9, 0.2 and 6.0 dB for these rates.
func TestNearCapacity(t *testing.T) {
	assert.Less(t, lost(t, 504, 4200, -5.7, 100, 0), 10)
	assert.Less(t, lost(t, 1128, 3760, -1.5, 100, 0), 10)
	assert.Less(t, lost(t, 8424, 16848, 1.3, 50, 0), 5)
	assert.Less(t, lost(t, 8424, 9360, 7.2, 50, 0), 5)
}

func TestCombiningGains(t *testing.T) {
	require.Equal(t, 10, lost(t, 8424, 9360, 1, 10, 0))
	require.Zero(t, lost(t, 8424, 9360, 1, 10, 0, 2))
	require.Equal(t, 10, lost(t, 8424, 9360, 20, 10, 2), "RV 2 has no systematic bits")
}

func TestSilenceIsNotABlock(t *testing.T) {
	c := NewCode(24, 0.2)
	_, ok := NewDecoder(24).Decode(make([]int8, c.SoftBits()), c)
	require.False(t, ok)
}
