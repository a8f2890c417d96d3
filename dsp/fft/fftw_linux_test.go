package fft

import (
	"fmt"
	"slices"
	"testing"
	"time"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/slphy/slphy/internal/simd"
)

// BenchmarkAgainstFFTW times both in alternation and reports the medians and their ratio. The cost
// of calling into C, measured on a one-point plan, is taken off FFTW's time.
func BenchmarkAgainstFFTW(b *testing.B) {
	lib, err := purego.Dlopen("libfftw3f.so.3", purego.RTLD_NOW)
	if err != nil {
		b.Skip("needs libfftw3f: ", err)
	}
	execute, err := purego.Dlsym(lib, "fftwf_execute")
	if err != nil {
		b.Fatal(err)
	}
	var plan func(n int32, in, out unsafe.Pointer, sign int32, flags uint32) uintptr
	purego.RegisterLibFunc(&plan, lib, "fftwf_plan_dft_1d")
	fftw := func(dst, src []complex64) func() {
		const forward, measure = -1, 0
		args := []uintptr{plan(int32(len(src)), unsafe.Pointer(&src[0]), unsafe.Pointer(&dst[0]), forward, measure)}
		return func() { purego.SyscallN(execute, args...) }
	}
	for _, n := range []int{128, 256, 384, 512, 768, 1024, 1536, 2048, 3072, 4096} {
		src, dst := simd.Aligned(n), simd.Aligned(n)
		theirs, call := fftw(dst, src), fftw(dst[:1], src[:1])
		for i := range src {
			src[i] = complex(float32(i%7), float32(i%5))
		}
		for _, path := range simd.Paths()[1:] {
			p := newPlan(path, n, false)
			b.Run(fmt.Sprintf("%v/%d", path, n), func(b *testing.B) {
				ns := medians(b, func() { p.Transform(dst, src) }, theirs, call)
				b.ReportMetric(ns[0], "ns/op")
				b.ReportMetric(ns[1]-ns[2], "fftw-ns/op")
				b.ReportMetric(ns[0]/(ns[1]-ns[2]), "x-fftw")
			})
		}
	}
}

func medians(b *testing.B, work ...func()) []float64 {
	b.Helper()
	const batch = 100
	times := make([][]float64, len(work))
	for b.Loop() {
		for i, f := range work {
			start := time.Now()
			for range batch {
				f()
			}
			times[i] = append(times[i], float64(time.Since(start))/batch)
		}
	}
	ns := make([]float64, len(work))
	for i, t := range times {
		slices.Sort(t)
		ns[i] = t[len(t)/2]
	}
	return ns
}
