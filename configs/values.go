package configs

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/slphy/slphy/internal/units"
	"github.com/slphy/slphy/phy/nr"
)

// grammar reads one kind of value, and says what it allows.
type grammar[T any] struct {
	allowed string
	parse   func(text string) (T, bool)
}

// read returns a field's value, or fallback if it is not provided or not allowed.
func read[T any](f *fields, name string, g grammar[T], fallback T) T {
	n := f.get(name)
	if n == nil {
		return fallback
	}
	if v, ok := g.parse(n.text); ok && n.kind == scalar {
		return v
	}
	f.refuse(name, n, g.allowed)
	return fallback
}

// readList is read for a list of least to most values. A single value is a list of one.
func readList[T any](f *fields, name string, g grammar[T], least, most int, fallback ...T) []T {
	n := f.get(name)
	if n == nil {
		return fallback
	}
	items := n.items
	if n.kind != list {
		items = []*node{n}
	}
	if len(items) < least || len(items) > most {
		f.bad[name] = true
		f.fail(n, "%s has %d values; allowed: %s", name, len(items), span(least, most))
		return fallback
	}
	var values []T
	for _, item := range items {
		v, ok := g.parse(item.text)
		if !ok || item.kind != scalar {
			f.refuse(name, item, g.allowed)
			return fallback
		}
		values = append(values, v)
	}
	return values
}

func span(low, high int) string {
	if low == high {
		return strconv.Itoa(low)
	}
	return fmt.Sprintf("%d to %d", low, high)
}

var (
	enumerated = regexp.MustCompile(`^(?:sl|n|sym|f|fc|ms|khz|db|prb|sc|o|m|p|pl|t|v)(\d+)(?:(?:p|dot)(\d+))?$`)
	alphaName  = regexp.MustCompile(`^alpha([01])(\d?)$`)
)

// number reads a plain number, one with unit after it, or an ASN.1 spelling such as sl4 or f0p65.
func number(text, unit string) (float64, bool) {
	for _, spelling := range []*regexp.Regexp{enumerated, alphaName} {
		if m := spelling.FindStringSubmatch(strings.ToLower(text)); m != nil {
			text = m[1] + "." + m[2]
		}
	}
	v, written, ok := units.Split(text)
	return v, ok && (written == "" || strings.EqualFold(written, unit))
}

func between[T ~float64](low, high T, unit string) grammar[T] {
	return grammar[T]{strings.TrimSpace(fmt.Sprintf("%v to %v %s", low, high, unit)), func(text string) (T, bool) {
		v, ok := number(text, unit)
		return T(v), ok && T(v) >= low && T(v) <= high
	}}
}

func integer(low, high int) grammar[int] {
	return grammar[int]{"a whole number from " + span(low, high), func(text string) (int, bool) {
		v, ok := number(text, "")
		return int(v), ok && v == math.Round(v) && v >= float64(low) && v <= float64(high)
	}}
}

func oneOf[T int | float64](values ...T) grammar[T] {
	return grammar[T]{strings.ReplaceAll(strings.Trim(fmt.Sprint(values), "[]"), " ", ", "), func(text string) (T, bool) {
		v, ok := number(text, "")
		return T(v), ok && float64(T(v)) == v && slices.Contains(values, T(v))
	}}
}

// pair reads two whole numbers from 0, with a colon between them.
func pair(allowed string, mostFirst, mostSecond int) grammar[[2]int] {
	return grammar[[2]int]{allowed, func(text string) ([2]int, bool) {
		a, b, _ := strings.Cut(text, ":")
		first, firstOK := integer(0, mostFirst).parse(a)
		second, secondOK := integer(0, mostSecond).parse(b)
		return [2]int{first, second}, firstOK && secondOK
	}}
}

// word reads one of names, in any case, as its index.
func word(names ...string) grammar[int] {
	return grammar[int]{strings.Join(names, ", "), func(text string) (int, bool) {
		i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, text) })
		return i, i >= 0
	}}
}

// parsed adapts a parser that returns an error.
func parsed[T any](allowed string, parse func(string) (T, error)) grammar[T] {
	return grammar[T]{allowed, func(text string) (T, bool) {
		v, err := parse(text)
		return v, err == nil
	}}
}

var (
	anyText = grammar[string]{"text", func(text string) (string, bool) { return text, true }}
	boolean = grammar[bool]{"true or false (or enabled, disabled)", func(text string) (bool, bool) {
		i, ok := word("false", "true", "disabled", "enabled", "no", "yes", "off", "on").parse(text)
		return i%2 == 1, ok
	}}
	duration     = parsed("a time with its unit, such as 2s, 160ms or 300ns", units.Duration)
	milliseconds = grammar[int]{"a whole number of ms from 1 to 60000, such as 20ms", func(text string) (int, bool) {
		ms, ok := number(text, "ms")
		if d, err := units.Duration(text); !ok && err == nil {
			ms, ok = float64(d)/1e6, true
		}
		return int(ms), ok && ms == math.Round(ms) && ms >= 1 && ms <= 60000
	}}
	frequency = grammar[nr.Hz]{"1 MHz to 100 GHz, written as 5900MHz, 5.9G or 5.9e9", func(text string) (nr.Hz, bool) {
		f, err := units.Hz(text)
		return f, err == nil && f >= 1e6 && f <= 100e9
	}}
	spacing = grammar[int]{"15kHz, 30kHz, 60kHz, 120kHz", func(text string) (int, bool) {
		khz, ok := scaled(text, 1e3)
		mu := slices.Index([]float64{15, 30, 60, 120}, khz)
		return mu, ok && mu >= 0
	}}
	periodicity = grammar[time.Duration]{"0.5, 0.625, 1, 1.25, 2, 2.5, 3, 4, 5 or 10 ms", func(text string) (time.Duration, bool) {
		ms, ok := number(text, "ms")
		return time.Duration(ms * 1e6), ok && slices.Contains([]float64{0.5, 0.625, 1, 1.25, 2, 2.5, 3, 4, 5, 10}, ms)
	}}
)

// scaled reads a frequency in multiples of unit. A bare number below 1000 is already in that unit.
func scaled(text string, unit nr.Hz) (float64, bool) {
	if v, ok := number(text, ""); ok && v < 1000 {
		return v, true
	}
	f, err := units.Hz(text)
	return float64(f / unit), err == nil
}

var bitSeparators = strings.NewReplacer(" ", "", "_", "", "\n", "")

func bitString(least, most int) grammar[[]bool] {
	return grammar[[]bool]{"a string of " + span(least, most) + " bits", func(text string) (bits []bool, ok bool) {
		if strings.HasPrefix(text, "'") { // ASN.1 writes '0110'B
			text = strings.TrimSuffix(strings.ToUpper(text[1:]), "'B")
		}
		text = bitSeparators.Replace(text)
		for _, c := range text {
			bits = append(bits, c == '1')
		}
		return bits, strings.Trim(text, "01") == "" && len(bits) >= least && len(bits) <= most
	}}
}

// prbSet reads a bitmap or ranges whose PRB 0 is PRB first of the bandwidth part.
func prbSet(first nr.PRB) grammar[nr.PRBSet] {
	bitmap, index := bitString(10, nr.MaxPRBs), integer(0, nr.MaxPRBs-1-int(first))
	return grammar[nr.PRBSet]{bitmap.allowed + ", or ranges such as 0-19,30-49, counted from the pool's first PRB", func(text string) (set nr.PRBSet, ok bool) {
		if bits, ok := bitmap.parse(text); ok {
			for i, bit := range bits {
				if bit && int(first)+i >= nr.MaxPRBs {
					return set, false
				} else if bit {
					set.Add(first + nr.PRB(i))
				}
			}
			return set, true
		}
		for part := range strings.SplitSeq(strings.ReplaceAll(text, "–", "-"), ",") {
			from, to, isRange := strings.Cut(part, "-")
			if !isRange {
				to = from
			}
			low, lowOK := index.parse(from)
			high, highOK := index.parse(to)
			// Digits with a leading zero are a bitmap that is too short, not a number.
			if !lowOK || !highOK || high < low || len(from) > 1 && from[0] == '0' && !isRange {
				return set, false
			}
			for p := low; p <= high; p++ {
				set.Add(first + nr.PRB(p))
			}
		}
		return set, true
	}}
}
