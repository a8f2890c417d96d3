package simd

import "encoding/binary"

// Product stays in float32; Go's own complex64 product goes through float64.
func Product(a, b complex64) complex64 {
	return complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
}

func conj(a complex64) complex64 { return complex(real(a), -imag(a)) }

// Mul sets dst[i] = x[i]·y[i].
func (p Path) Mul(dst, x, y []complex64) {
	x, y = x[:len(dst)], y[:len(dst)]
	n := p.head(len(dst), quad)
	if n > 0 {
		asm[p].mul(dst[:n], x, y)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = Product(x[i], y[i])
	}
}

// MulScaled sets dst[i] = c·x[i]·y[i].
func (p Path) MulScaled(dst, x, y []complex64, c complex64) {
	x, y = x[:len(dst)], y[:len(dst)]
	n := p.head(len(dst), quad)
	if n > 0 {
		asm[p].mulScaled(dst[:n], x, y, real(c), imag(c))
	}
	for i := n; i < len(dst); i++ {
		dst[i] = Product(Product(x[i], c), y[i])
	}
}

// MulConj sets dst[i] = x[i]·conj(y[i]).
func (p Path) MulConj(dst, x, y []complex64) {
	x, y = x[:len(dst)], y[:len(dst)]
	n := p.head(len(dst), quad)
	if n > 0 {
		asm[p].mulConj(dst[:n], x, y)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = Product(x[i], conj(y[i]))
	}
}

// AddMulConj adds x[i]·conj(y[i]) to dst[i].
func (p Path) AddMulConj(dst, x, y []complex64) {
	x, y = x[:len(dst)], y[:len(dst)]
	n := p.head(len(dst), quad)
	if n > 0 {
		asm[p].addMulConj(dst[:n], x, y)
	}
	for i := n; i < len(dst); i++ {
		dst[i] += Product(x[i], conj(y[i]))
	}
}

// DivRealPlusOne sets dst[i] = x[i]/(1 + re y[i]).
func (p Path) DivRealPlusOne(dst, x, y []complex64) {
	x, y = x[:len(dst)], y[:len(dst)]
	n := p.head(len(dst), quad)
	if n > 0 {
		asm[p].divRealPlusOne(dst[:n], x, y)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = times(x[i], 1/(1+real(y[i])))
	}
}

// Scale sets dst[i] = c·x[i].
func (p Path) Scale(dst, x []complex64, c complex64) {
	x = x[:len(dst)]
	n := p.head(len(dst), quad)
	if n > 0 {
		asm[p].scale(dst[:n], x, real(c), imag(c))
	}
	for i := n; i < len(dst); i++ {
		dst[i] = Product(x[i], c)
	}
}

// AddScaled adds c·x[i] to dst[i].
func (p Path) AddScaled(dst, x []complex64, c complex64) {
	x = x[:len(dst)]
	n := p.head(len(dst), quad)
	if n > 0 {
		asm[p].addScaled(dst[:n], x, real(c), imag(c))
	}
	for i := n; i < len(dst); i++ {
		dst[i] += Product(x[i], c)
	}
}

// DotConj returns the sum of x[i]·conj(y[i]).
func (p Path) DotConj(x, y []complex64) complex64 {
	var sum complex128 // one float32, unlike a vector's many, would drift over a long sum
	y = y[:len(x)]
	n := p.head(len(x), quad)
	if n > 0 {
		sum = complex128(p.dotConj(x[:n], y))
	}
	for i := n; i < len(x); i++ {
		sum += complex128(Product(x[i], conj(y[i])))
	}
	return complex64(sum)
}

// Energy returns the sum of |x[i]|².
func (p Path) Energy(x []complex64) float32 {
	var sum float64
	n := p.head(len(x), quad)
	if n > 0 {
		sum = float64(p.energy(x[:n]))
	}
	for _, v := range x[n:] {
		sum += float64(real(v)*real(v) + imag(v)*imag(v))
	}
	return float32(sum)
}

// FromInt16 reads pairs of little-endian 16-bit integers, whose full scale becomes 1.
func (p Path) FromInt16(dst []complex64, raw []byte) {
	raw = raw[:4*len(dst)]
	n := p.head(len(dst), quad)
	if n > 0 {
		asm[p].fromInt16(dst[:n], raw)
	}
	for i := n; i < len(dst); i++ {
		v := binary.LittleEndian.Uint32(raw[4*i:])
		dst[i] = complex(float32(int16(v))/(1<<15), float32(int16(v>>16))/(1<<15))
	}
}

// Power sets dst[i] = |x[i]|².
func (p Path) Power(dst []float32, x []complex64) {
	x = x[:len(dst)]
	n := p.head(len(dst), block)
	if n > 0 {
		asm[p].power(dst[:n], x)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = real(x[i])*real(x[i]) + imag(x[i])*imag(x[i])
	}
}

// MaxWeightedSum returns the largest (x[i] + y[i])·w[i], or 0 if none is positive.
func (p Path) MaxWeightedSum(x, y, w []float32) (best float32) {
	x, y = x[:len(w)], y[:len(w)]
	n := p.head(len(w), block)
	if n > 0 {
		b := p.maxWeightedSum(x, y, w[:n])
		best = max(b[0], b[1])
	}
	for i := n; i < len(w); i++ {
		if v := (x[i] + y[i]) * w[i]; v > best {
			best = v
		}
	}
	return best
}
