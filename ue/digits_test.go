package ue

import (
	"encoding/hex"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestDigitsAreThoseOfTheStandardLibrary(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 5000 {
		v, decimals := rng.NormFloat64()*math.Pow10(rng.IntN(14)-4), rng.IntN(4)
		require.Equal(t, strconv.FormatFloat(rounded(v, decimals), 'f', decimals, 64), string(appendFixed(nil, v, decimals)))
		var o object
		decimal(&o, "a0", v, decimals)
		require.Equal(t, `,"a0":`+strconv.FormatFloat(rounded(v, decimals), 'f', -1, 64), string(o.text))
		data := make([]byte, rng.IntN(20))
		for i := range data {
			data[i] = byte(rng.Uint32())
		}
		require.Equal(t, "x"+hex.EncodeToString(data), string(appendHex([]byte("x"), data)))
	}
	var o object
	decimal(&o, "a", math.NaN(), 1)
	require.Error(t, o.err)
}
