package simd

import "unsafe"

// Aligned returns n zeros that start on a cache line. Go's allocator aligns sizes that are powers
// of two, and anything larger than a page's worth of them to a page.
func Aligned(n int) []complex64 {
	size := 128
	for size < min(n, 8192) {
		size *= 2
	}
	return make([]complex64, max(size, n))[:n:n]
}

// AlignedReals is Aligned for real values.
func AlignedReals(n int) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(Aligned(n/2+1)))), n)
}
