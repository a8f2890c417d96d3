package simd

import "math"

// Parts gives Demap its input: the real and imaginary parts of x times a, and the real part of y times b.
func (p Path) Parts(re, im, step []float32, x, y []complex64, a, b float32) {
	im, step, x, y = im[:len(re)], step[:len(re)], x[:len(re)], y[:len(re)]
	n := p.head(len(re), 8)
	if n > 0 {
		asm[p].parts(re[:n], im, step, x, y, a, b)
	}
	for i := n; i < len(re); i++ {
		re[i], im[i], step[i] = real(x[i])*a, imag(x[i])*a, real(y[i])*b
	}
}

// Demap turns equalised square-QAM symbols into descrambled soft bits, positive for 0.
//
// Each axis has levels bits. The first is the axis itself; each next one is a threshold less the
// size of the one before, and the thresholds halve from step. Bit b of symbol i goes to
// planes[b·stride + i], I and Q in turn, and is flipped by bit b of scrambling[i].
func (p Path) Demap(planes []int8, re, im, step []float32, scrambling []byte, stride, levels int, limit float32) {
	im, step, scrambling = im[:len(re)], step[:len(re)], scrambling[:len(re)]
	planes = planes[:(2*levels-1)*stride+len(re)]
	n := p.head(len(re), block)
	if n > 0 {
		asm[p].demap(planes, re[:n], im, step, scrambling, stride, levels, limit)
	}
	for i := n; i < len(re); i++ {
		for axis, x := range [2]float32{re[i], im[i]} {
			for b, t := axis, step[i]; b < 2*levels; b, t = b+2, t/2 {
				size := math.Float32frombits(math.Float32bits(x) &^ signBit)
				// As bits, sizes sort as they do and NaN lies above them all. Adding 2²³ rounds to the lowest ones.
				soft := int8(math.Float32bits(math.Float32frombits(min(math.Float32bits(size), math.Float32bits(limit))) + 1<<23))
				flip := -int8(byte(math.Float32bits(x)>>31) ^ scrambling[i]>>(b&7)&1)
				planes[b*stride+i], x = soft^flip-flip, t-size
			}
		}
	}
}

// Misses sums the squared distances of the symbols that Demap takes from their nearest points, in units of
// half the points' spacing. It counts only those with a positive step.
func (p Path) Misses(re, im, step []float32, levels int) (sum, count float32) {
	im, step = im[:len(re)], step[:len(re)]
	n, half, outer := p.head(len(re), block), float32(int(1)<<(levels-1)), uint32(1)<<levels-1
	if n > 0 {
		sum, count = p.misses(re[:n], im, step, half, outer)
	}
	for i := n; i < len(re); i++ {
		if step[i] > 0 {
			x, y := miss(re[i]*half/step[i], outer), miss(im[i]*half/step[i], outer)
			sum, count = sum+x*x+y*y, count+1
		}
	}
	return sum, count
}

// miss is the distance of x from the nearest odd number within ±outer.
func miss(x float32, outer uint32) float32 {
	x = math.Float32frombits(math.Float32bits(x) &^ signBit)
	return x - float32(min(uint32(int32(x))|1, outer))
}

// Signs packs the signs of eight values into each byte of dst, the first one highest.
func (p Path) Signs(dst []byte, x []int8) {
	x = x[:8*len(dst)]
	n := p.head(len(dst), Lanes/8)
	if n > 0 {
		asm[p].signs(dst[:n], x)
	}
	for i := n; i < len(dst); i++ {
		var packed byte
		for _, v := range x[8*i:][:8] {
			packed = packed<<1 | byte(v)>>7
		}
		dst[i] = packed
	}
}

func saturate(x int) int8 { return int8(min(max(x, math.MinInt8), math.MaxInt8)) }

// AddSoft adds x[i] to dst[i], saturating.
func (p Path) AddSoft(dst, x []int8) {
	x = x[:len(dst)]
	n := p.head(len(dst), Lanes)
	if n > 0 {
		asm[p].addSoft(dst[:n], x)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = saturate(int(dst[i]) + int(x[i]))
	}
}
