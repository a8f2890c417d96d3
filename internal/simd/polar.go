package simd

import "math"

const signBit = 1 << 31

// CheckNode is the min-sum rule of a polar decoder: the smaller size of a[i] and b[i], with the product
// of their signs.
func (p Path) CheckNode(dst, a, b []float32) {
	a, b = a[:len(dst)], b[:len(dst)]
	n := p.head(len(dst), block)
	if n > 0 {
		asm[p].checkNode(dst[:n], a, b)
	}
	for i := n; i < len(dst); i++ {
		x, y := math.Float32bits(a[i]), math.Float32bits(b[i]) // the bits of positive floats sort as the floats do
		dst[i] = math.Float32frombits(min(x&^signBit, y&^signBit) | (x^y)&signBit)
	}
}

// BitNode sets dst[i] = b[i] + a[i] where left[i] is 0, and b[i] − a[i] where it is 1.
func (p Path) BitNode(dst, a, b []float32, left []byte) {
	a, b, left = a[:len(dst)], b[:len(dst)], left[:len(dst)]
	n := p.head(len(dst), block)
	if n > 0 {
		asm[p].bitNode(dst[:n], a, b, left)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = b[i] + math.Float32frombits(math.Float32bits(a[i])^uint32(left[i])<<31)
	}
}
