package polar

import (
	"encoding/hex"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/internal/vectors"
)

func unpack(t *testing.T, text string, n int) []byte {
	t.Helper()
	packed, err := hex.DecodeString(text)
	require.NoError(t, err)
	out := make([]byte, n)
	for i := range out {
		out[i] = packed[i/8] >> (7 - i%8) & 1
	}
	return out
}

func soften(coded []byte, sigma float64, rng *rand.Rand) []float32 {
	soft := make([]float32, len(coded))
	for i, bit := range coded {
		soft[i] = float32(1 - 2*float64(bit) + sigma*rng.NormFloat64())
	}
	return soft
}

func TestVectors(t *testing.T) {
	type vector struct {
		Channel, Payload, Coded string
		A, E, N                 int
		CRC                     uint32
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for _, v := range vectors.Read[vector](t, vectors.Path(t, "polar.jsonl")) {
		c, err := New(map[string]Channel{"SL-BCH": BCH, "SCI-1": SCI1, "SCI-2": SCI2}[v.Channel], v.A, v.E)
		require.NoError(t, err)
		payload, want := unpack(t, v.Payload, v.A), unpack(t, v.Coded, v.E)
		require.Equal(t, v.N, c.n, "%+v", v)
		require.Equal(t, v.CRC, c.CRC(payload), "%+v", v)
		coded, decoded := make([]byte, v.E), make([]byte, v.A)
		c.Encode(coded, payload)
		require.Equal(t, want, coded, "%+v", v)
		require.True(t, NewDecoder(c).Decode(decoded, soften(want, 0.3, rng)), "%+v", v)
		require.Equal(t, payload, decoded)
	}
}

// At Es/N0 −11 dB successive cancellation without a list loses one broadcast block in five.
func TestListGain(t *testing.T) {
	c, err := New(BCH, 32, 1782)
	require.NoError(t, err)
	d, rng := NewDecoder(c), rand.New(rand.NewPCG(2, 2))
	payload, decoded, coded := make([]byte, 32), make([]byte, 32), make([]byte, 1782)
	lost := 0
	for range 500 {
		for i := range payload {
			payload[i] = byte(rng.IntN(2))
		}
		c.Encode(coded, payload)
		if d.Decode(decoded, soften(coded, math.Pow(10, 11.0/20), rng)) {
			require.Equal(t, payload, decoded)
		} else {
			lost++
		}
	}
	require.Less(t, lost, 20)
}

func TestRefusals(t *testing.T) {
	for _, size := range [][2]int{{0, 100}, {141, 1000}, {32, 55}, {32, 4097}} {
		_, err := New(BCH, size[0], size[1])
		require.ErrorContains(t, err, "no polar code")
	}
	c, err := New(BCH, 32, 1782)
	require.NoError(t, err)
	soft := make([]float32, 1782)
	require.False(t, NewDecoder(c).Decode(make([]byte, 32), soft), "silence")
	soft[5] = float32(math.NaN())
	require.False(t, NewDecoder(c).Decode(make([]byte, 32), soft), "NaN")
}

func TestDirectTakesCleanWordsOfEverySizeAndLeavesTheRest(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	const sizes = 500
	taken := 0
	for range sizes {
		a := 20 + rng.IntN(60)
		c, err := New(SCI2, a, a+crcBits+20+rng.IntN(800))
		require.NoError(t, err)
		d, payload, decoded, coded := NewDecoder(c), make([]byte, a), make([]byte, a), make([]byte, len(c.source))
		for i := range payload {
			payload[i] = byte(rng.IntN(2))
		}
		c.Encode(coded, payload)
		soft := soften(coded, 0.1, rng)
		if d.direct(decoded, soft) {
			require.Equal(t, payload, decoded)
			taken++
		}
		soft[c.carrier[rng.IntN(a)]] *= -0.1
		require.False(t, d.direct(decoded, soft))
		require.True(t, d.Decode(decoded, soft))
		require.Equal(t, payload, decoded)
	}
	require.Greater(t, taken, sizes*95/100)
}
