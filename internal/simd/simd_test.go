package simd

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const guard = complex64(123 + 456i)

func random(rng *rand.Rand, n int) []complex64 {
	x := make([]complex64, n+1)[1:] // an unaligned start
	for i := range x {
		x[i] = complex(rng.Float32()-0.5, rng.Float32()-0.5)
	}
	return x
}

func reals(x []complex64) []float32 {
	r := make([]float32, len(x))
	for i, v := range x {
		r[i] = real(v)
	}
	return r
}

// agree runs kernel on every path, into n outputs followed by guards, and compares with plain Go.
func agree(t *testing.T, name string, n int, tolerance float64, kernel func(p Path, dst []complex64)) {
	t.Helper()
	want := slices.Repeat([]complex64{guard}, n+block)
	kernel(Generic, want[:n])
	for _, p := range Paths()[1:] {
		got := slices.Repeat([]complex64{guard}, n+block)
		kernel(p, got[:n])
		for i := range want {
			if !(cmplx.Abs(complex128(got[i]-want[i])) <= tolerance) {
				t.Fatalf("%s on %v, length %d: element %d is %v, want %v", name, p, n, i, got[i], want[i])
			}
		}
	}
}

func TestPlainGoDefinitions(t *testing.T) {
	x, y, dst := []complex64{1 + 2i}, []complex64{3 - 1i}, make([]complex64, 1)
	Generic.Mul(dst, x, y)
	require.Equal(t, complex64(5+5i), dst[0])
	Generic.MulConj(dst, x, y)
	require.Equal(t, complex64(1+7i), dst[0])
	Generic.AddScaled(dst, x, 1i)
	require.Equal(t, complex64(-1+8i), dst[0])
	require.Equal(t, complex64(1+7i), Generic.DotConj(x, y))
	Generic.MulScaled(dst, x, y, 1i)
	require.Equal(t, complex64(-5+5i), dst[0])
	Generic.Blend(dst, []float32{2, 2, -1, -1}, []complex64{1 + 2i, 1i})
	require.Equal(t, complex64(2+3i), dst[0])
	require.Equal(t, float32(5), Generic.Energy(x))
	require.Equal(t, complex64(4.25+1i), complex(Generic.Misses([]float32{1.5, 9}, []float32{-5, 9}, []float32{2, 0}, 2)))
	packed := []byte{0}
	Generic.Signs(packed, []int8{-1, 0, 5, -128, 1, 1, -7, 127})
	require.Equal(t, byte(0b10010010), packed[0])
	require.Equal(t, float32(12), Generic.MaxWeightedSum([]float32{1, 5}, []float32{3, 5}, []float32{3, 1}))
}

func TestPlainSumsDoNotDrift(t *testing.T) {
	const n = 100000
	x, y := slices.Repeat([]complex64{0.3 + 0.1i}, n), slices.Repeat([]complex64{1}, n)
	sum := Generic.DotConj(x, y)
	require.InEpsilon(t, 0.3*n, real(sum), 1e-6)
	require.InEpsilon(t, 0.1*n, imag(sum), 1e-6)
	require.InEpsilon(t, 0.1*n, Generic.Energy(x), 1e-6)
}

func TestVectorKernelsAgreeWithPlainGo(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{0, 1, 4, 8, 12, 15, 16, 17, 31, 32, 33, 60, 127, 1000} {
		x, y, w := random(rng, n), random(rng, n), random(rng, n)
		agree(t, "Mul", n, 1e-6, func(p Path, dst []complex64) { p.Mul(dst, x, y) })
		agree(t, "MulScaled", n, 1e-6, func(p Path, dst []complex64) { p.MulScaled(dst, x, y, 0.3-0.7i) })
		agree(t, "Energy", 1, 1e-3, func(p Path, dst []complex64) { dst[0] = complex(p.Energy(x), 0) })
		for levels := 1; levels <= 4; levels++ {
			steps := reals(w) // half of them are negative
			for i := range steps {
				steps[i] = float32(math.Copysign(0.2, float64(steps[i]))) + steps[i]
			}
			agree(t, "Misses", 1, 2e-3, func(p Path, dst []complex64) { dst[0] = complex(p.Misses(reals(x), reals(y), steps, levels)) })
		}
		agree(t, "MulConj", n, 1e-6, func(p Path, dst []complex64) { p.MulConj(dst, x, y) })
		agree(t, "AddMulConj", n, 1e-4, func(p Path, dst []complex64) { p.AddMulConj(dst, x, y) })
		agree(t, "DivRealPlusOne", n, 1e-6, func(p Path, dst []complex64) { p.DivRealPlusOne(dst, x, y) })
		agree(t, "Scale", n, 1e-6, func(p Path, dst []complex64) { p.Scale(dst, x, 0.3-0.7i) })
		agree(t, "AddScaled", n, 1e-4, func(p Path, dst []complex64) { p.AddScaled(dst, x, 0.3-0.7i) })
		agree(t, "DotConj", 1, 1e-4, func(p Path, dst []complex64) { dst[0] = p.DotConj(x, y) })
		agree(t, "MaxWeightedSum", 1, 0, func(p Path, dst []complex64) {
			dst[0] = complex(p.MaxWeightedSum(reals(x), reals(y), reals(w)), 0)
		})
		agree(t, "Power", n+block, 1e-6, func(p Path, dst []complex64) {
			power := reals(dst)
			p.Power(power[:n], x)
			for i, v := range power {
				dst[i] = complex(v, 0)
			}
		})
	}
}

func TestFIRAgreesWithPlainGo(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	x := random(rng, 4000)
	for _, c := range []struct {
		taps, phases int
		pos, step    uint64
	}{{16, 1, 0, 2 << 32}, {96, 1, 3 << 32, 8 << 32}, {48, 1, 1 << 31, 4 << 32}, {208, 1, 5 << 32, 16 << 32}, {32, 1, 0, 12 << 32}, {48, 1024, 0x12345678, 0xa6aaaaab}, {80, 100, 1<<32 - 1, 0x1_4d555555}} {
		var bank []float32
		for _, h := range reals(random(rng, c.taps*c.phases)) {
			bank = append(bank, h, h)
		}
		agree(t, "FIR", 201, 1e-5, func(p Path, dst []complex64) { p.FIR(dst, x, bank, c.taps, c.pos, c.step) })
	}
}

func TestBlendAgreesWithPlainGo(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	for _, n := range []int{8, 24, 32, 48, 120} {
		for _, count := range []int{0, 1, 7, 60} {
			var rows []float32
			for _, h := range reals(random(rng, n*count)) {
				rows = append(rows, h, h)
			}
			weights := random(rng, count)
			agree(t, "Blend", n, 1e-5, func(p Path, dst []complex64) { p.Blend(dst, rows, weights) })
		}
	}
}

func TestPassesAgreeWithPlainGo(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for _, c := range [][3]int{{8, 8, 1}, {8, 48, 1}, {8, 6, 8}, {8, 2, 64}, {4, 3, 32}, {8, 1, 64}, {4, 1, 8}, {3, 1, 128}} {
		x := random(rng, c[0]*c[1]*c[2])
		for _, inverse := range []bool{false, true} {
			agree(t, "Pass", len(x), 1e-5, func(p Path, dst []complex64) {
				ps := p.NewPass(c[0], c[1], c[2], inverse)
				require.Equal(t, p != Generic, ps.kernel != nil, "assembly for %v on %v", c, p)
				ps.Run(dst, x)
			})
		}
	}
}

func TestMatcherGivesThePowersOfTheCorrelation(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	x, y, power := random(rng, MatchPoints), random(rng, MatchPoints), make([]float32, MatchPoints)
	want := make([]float32, MatchPoints)
	for i := range want {
		var sum complex128
		for k := range x {
			sum += complex128(x[k]*conj(y[k])) * cmplx.Rect(1, 2*math.Pi*float64(i*k%MatchPoints)/MatchPoints)
		}
		want[i] = float32(real(sum * cmplx.Conj(sum)))
	}
	for _, p := range Paths() {
		p.NewMatcher().Match(power, x, y)
		require.InDeltaSlice(t, want, power, 1e-3, p)
	}
}

// An AVX-512 machine runs a stray EVEX register in an AVX2 kernel without complaint.
func TestAVX2KernelsUseOnlyAVX2(t *testing.T) {
	source, err := os.ReadFile("kernels_amd64.s")
	require.NoError(t, err)
	evex := regexp.MustCompile(`\b[XY](1[6-9]|[23]\d)\b|\b[ZK]\d|Requires:.*AVX512`)
	for _, f := range strings.Split(string(source), "// func ")[1:] {
		if name, _, _ := strings.Cut(f, "("); strings.HasSuffix(name, "AVX2") {
			require.Empty(t, evex.FindString(f), name)
		}
	}
}

func TestChoose(t *testing.T) {
	require.Equal(t, Generic, choose("Generic"))
	require.Equal(t, fastest(), choose(""))
}

func randomSoft(rng *rand.Rand, n int) []int8 {
	x := make([]int8, n)
	for i := range x {
		x[i] = int8(rng.Uint32())
	}
	return x
}

// same requires every path to give exactly what plain Go gives.
func same[T any](t *testing.T, name string, kernel func(Path) []T) {
	t.Helper()
	want := kernel(Generic)
	for _, p := range Paths()[1:] {
		require.Equal(t, want, kernel(p), "%s on %v", name, p)
	}
}

func TestSoftKernelsAgreeWithPlainGo(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for _, n := range []int{1, 16, 47, 64, 201} {
		x, y, scrambling := randomSoft(rng, n+Lanes), randomSoft(rng, n), make([]byte, n)
		same(t, "AddSoft", func(p Path) []int8 {
			dst := slices.Clone(x)
			p.AddSoft(dst[:n], y)
			return dst
		})
		same(t, "Signs", func(p Path) []byte {
			dst := make([]byte, n+8)
			p.Signs(dst[:n], slices.Repeat(y, 8))
			return dst
		})
		symbols := random(rng, 3*n)
		Generic.Scale(symbols, symbols, 300)
		v := reals(symbols)
		for i := range scrambling {
			scrambling[i] = byte(y[i])
		}
		left := make([]byte, n)
		for i := range left {
			left[i] = scrambling[i] & 1
		}
		same(t, "polar nodes", func(p Path) []float32 {
			dst := make([]float32, 2*n)
			p.CheckNode(dst[:n], v, v[n:])
			p.BitNode(dst[n:], v, v[n:], left)
			return dst
		})
		same(t, "Parts", func(p Path) []float32 {
			dst := make([]float32, 3*n)
			p.Parts(dst[:n], dst[n:], dst[2*n:], symbols, symbols[n:], 3, 0.7)
			return dst
		})
		same(t, "FromInt16", func(p Path) []complex64 {
			dst := make([]complex64, n)
			p.FromInt16(dst, slices.Repeat(scrambling, 4))
			return dst
		})
		for levels := 1; levels <= 4; levels++ {
			same(t, "Demap", func(p Path) []int8 {
				planes := make([]int8, 8*(n+3))
				p.Demap(planes, v[:n], v[n:], v[2*n:], scrambling, n+3, levels, 100)
				return planes
			})
		}
	}
}

func TestMinSumAgreesWithPlainGo(t *testing.T) {
	rng, rule := rand.New(rand.NewPCG(5, 5)), &MinSumRule{0, 1, 1, 2, 2, 3, 15: 4, 3, 2, 1, 32: 50}
	for _, z := range []int{2, 15, 32, 72, 208, 384} {
		for _, degree := range []int{3, 19} {
			column := 2*z + Lanes
			start, edges := randomSoft(rng, 2*degree*column), make([]Edge, degree)
			for j := range edges {
				edges[j] = Edge{uint32(2*j*column + rng.IntN(z)), uint32((2*j + 1) * column)}
			}
			same(t, "MinSum", func(p Path) (out []int8) {
				beliefs, messages, unsatisfied := slices.Clone(start), make([]int8, degree*(z+Lanes)), make([]int8, z+Lanes)
				for _, earlier := range [][]int8{slices.Clone(messages), messages} {
					p.MinSum(beliefs, messages, earlier, unsatisfied, edges, z, rule)
					for _, e := range edges {
						out = append(out, beliefs[e[To]:][:2*z]...)
					}
				}
				return append(out, unsatisfied[:z]...)
			})
		}
	}
}
