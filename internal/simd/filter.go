package simd

// FIR runs a polyphase filter. Positions are 32.32 fixed point: output n is the dot product of x,
// from the whole part of pos + n·step, with the row of bank that the fraction picks. A row has
// taps coefficients, a multiple of 16, each stored twice so that it lines up with I and Q.
func (p Path) FIR(dst, x []complex64, bank []float32, taps int, pos, step uint64) {
	if len(dst) == 0 {
		return
	}
	phases := uint64(len(bank) / (2 * taps))
	_, _ = x[int((pos+uint64(len(dst)-1)*step)>>32)+taps-1], bank[2*taps-1]
	if p.head(taps, block) == taps {
		p.fir(dst, x, bank, taps, phases, pos, step)
		return
	}
	for n := range dst {
		row := bank[2*taps*int(uint64(uint32(pos))*phases>>32):][:2*taps]
		var re, im float32
		for i, v := range x[pos>>32:][:taps] {
			re += real(v) * row[2*i]
			im += imag(v) * row[2*i]
		}
		dst[n] = complex(re, im)
		pos += step
	}
}

func (p Path) fir(dst, x []complex64, bank []float32, taps int, phases, pos, step uint64) {
	whole, last := int(step>>32), len(dst)-quad
	if phases > 1 || step%(quad<<32) != 0 || whole == 0 || whole > taps || last < 0 {
		asm[p].fir(dst, x, bank, taps, phases, pos, step)
		return
	}
	if x = x[pos>>32:]; whole%(2*quad) != 0 {
		p = AVX2
	}
	// An odd rest is made with the outputs before it.
	if asm[p].decimate(dst[:len(dst)&^(quad-1)], x, bank, taps, whole); last%quad != 0 {
		asm[p].decimate(dst[last:], x[last*whole:], bank, taps, whole)
	}
}

// BlendUnit divides the length of the rows that Blend takes.
const BlendUnit = 8

// Blend sets dst to the sum of weights[j] times row j. The rows are real and as long as dst, with each
// value stored twice so that it lines up with I and Q.
func (p Path) Blend(dst []complex64, rows []float32, weights []complex64) {
	rows = rows[:2*len(dst)*len(weights)]
	if len(rows) > 0 && p.head(len(dst), BlendUnit) == len(dst) {
		asm[p].blend(dst, rows, weights)
		return
	}
	clear(dst)
	for j, w := range weights {
		row := rows[2*len(dst)*j:][:2*len(dst)]
		for i := range dst {
			dst[i] += times(w, row[2*i])
		}
	}
}
