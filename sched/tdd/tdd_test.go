package tdd

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
)

const ms = time.Millisecond

func uplink(period time.Duration, slots, symbols int) Pattern {
	return Pattern{Period: period, UplinkSlots: slots, UplinkSymbols: symbols}
}

func TestBitsWorkedFromTheText(t *testing.T) {
	for name, c := range map[string]struct {
		config      Config
		n           nr.Numerology
		startSymbol int
		want        nr.TDDBits
	}{
		"none":                          {Config{}, nr.Numerology{Mu: 1}, 0, 0b1_1111_1111111},
		"OpenAirInterface's":            {Config{1, [2]Pattern{uplink(5*ms, 4, 0)}}, nr.Numerology{Mu: 1}, 0, 0b0_0111_0000100},
		"2·2 + ⌊20/14⌋, and 6 < 14 − 7": {Config{0, [2]Pattern{uplink(4*ms, 2, 10)}}, nr.Numerology{Mu: 1}, 7, 0b0_0110_0000101},
		"I1 = 1 as 10 ≥ 14 − 4":         {Config{1, [2]Pattern{uplink(10*ms, 3, 10)}}, nr.Numerology{Mu: 1}, 4, 0b0_1000_0000100},
		"I1 = 0 as 10 < 14 − 3":         {Config{1, [2]Pattern{uplink(10*ms, 3, 10)}}, nr.Numerology{Mu: 1}, 3, 0b0_1000_0000011},
		"L = 12: 1·2 + ⌊12/12⌋":         {Config{1, [2]Pattern{uplink(2*ms, 1, 6)}}, nr.Numerology{Mu: 2, ExtendedCP: true}, 0, 0b0_0100_0000011},
		"w = 1: 2·6 + 1":                {Config{1, [2]Pattern{uplink(2500*time.Microsecond, 1, 2), uplink(2500*time.Microsecond, 2, 2)}}, nr.Numerology{Mu: 1}, 0, 0b1_1011_0001101},
		"w = 2: ⌊7/2⌋·11 + ⌊5/2⌋":       {Config{1, [2]Pattern{uplink(10*ms, 5, 0), uplink(10*ms, 7, 0)}}, nr.Numerology{Mu: 1}, 0, 0b1_1111_0100011},
		"w = 2: ⌊12/2⌋·5 + ⌊4/2⌋":       {Config{2, [2]Pattern{uplink(ms, 2, 0), uplink(3*ms, 6, 0)}}, nr.Numerology{Mu: 3}, 0, 0b1_0110_0100000},
		"w = 4: ⌊40/4⌋·11 + ⌊8/4⌋":      {Config{0, [2]Pattern{uplink(5*ms, 1, 0), uplink(5*ms, 5, 0)}}, nr.Numerology{Mu: 3}, 0, 0b1_1110_1110000},
		"w = 1 at 120 kHz: 3·17 + 9":    {Config{3, [2]Pattern{uplink(2*ms, 9, 0), uplink(ms/2, 3, 0)}}, nr.Numerology{Mu: 3}, 0, 0b1_0101_0111100},
	} {
		require.NoError(t, c.config.Validate(c.n), name)
		require.Equal(t, c.want, c.config.Bits(nr.Carrier{Numerology: c.n, StartSymbol: c.startSymbol}), name)
	}
}

func TestEveryValueReadsBack(t *testing.T) {
	for _, n := range nr.Numerologies() {
		valid := 0
		for bits := range nr.NoTDD + 1 {
			if c, ok := Read(bits, n); ok {
				require.Equal(t, bits, c.Bits(nr.Carrier{Numerology: n}))
				valid++
			}
		}
		require.Greater(t, valid, 200)
	}
	for _, bad := range []nr.TDDBits{0b0_1001_0000000, 0b0_0111_0001011, 0b0_0001_0000001} {
		_, ok := Read(bad, nr.Numerology{Mu: 1})
		require.False(t, ok, bad)
	}
}

func TestUplinkSlots(t *testing.T) {
	picture := func(c Config, n nr.Numerology, first int) (text string) {
		for s := range nr.Slot(12) {
			text += map[bool]string{true: "U", false: "."}[c.UplinkFrom(n, s, first)]
		}
		return text
	}
	two := Config{0, [2]Pattern{uplink(3*ms, 1, 4), uplink(2*ms, 0, 7)}}
	require.Equal(t, "....UU...U..", picture(two, nr.Numerology{Mu: 1}, 0))
	require.Equal(t, "....UU...U..", picture(two, nr.Numerology{Mu: 1}, 5))
	require.Equal(t, "...UUU...U..", picture(two, nr.Numerology{Mu: 1}, 6))
	// Normal symbols 4 to 13 are uplink. Extended symbol 3 overlaps normal symbol 3; 4 does not.
	one, extended := Config{2, [2]Pattern{uplink(ms, 1, 10)}}, nr.Numerology{Mu: 2, ExtendedCP: true}
	require.Equal(t, "...U...U...U", picture(one, extended, 3))
	require.Equal(t, "..UU..UU..UU", picture(one, extended, 4))
}

func TestValidate(t *testing.T) {
	for want, c := range map[string]Config{
		"reference spacing": {2, [2]Pattern{uplink(5*ms, 1, 0)}},
		"whole number":      {0, [2]Pattern{uplink(ms/2, 0, 0)}},
		"takes 141 symbols": {1, [2]Pattern{uplink(5*ms, 10, 1)}},
		"Table 16.1-1":      {1, [2]Pattern{uplink(3*ms, 1, 0)}},
		"Table 16.1-2":      {1, [2]Pattern{uplink(5*ms, 1, 0), uplink(ms, 1, 0)}},
	} {
		require.ErrorContains(t, c.Validate(nr.Numerology{Mu: 1}), want)
	}
}
