package simd

// MatchPoints is the size of a Matcher's transform.
const MatchPoints = 1024

// Matcher is a matched filter, small enough to stay in the first-level cache.
type Matcher struct {
	path     Path
	passes   []*Pass
	twiddles []complex64 // of the passes after the first
	scratch  [2][]complex64
}

// NewMatcher returns a matched filter.
func (p Path) NewMatcher() *Matcher {
	m, s := &Matcher{path: p, scratch: [2][]complex64{Aligned(MatchPoints), Aligned(MatchPoints)}}, 1
	// The assembly's last pass needs no twiddles.
	for _, radix := range [...][]int{Generic: {8, 4, 4, 8}, AVX2: {8, 4, 4}, AVX512: {8, 8}}[p] {
		pass := p.NewPass(radix, MatchPoints/s/radix, s, true)
		if m.passes = append(m.passes, pass); s > 1 {
			m.twiddles = append(m.twiddles, pass.twiddles...)
		}
		s *= radix
	}
	return m
}

// Match sets power to that of the inverse DFT of spectrum[k]·conj(template[k]).
func (m *Matcher) Match(power []float32, spectrum, template []complex64) {
	power, spectrum, template = power[:MatchPoints], spectrum[:MatchPoints], template[:MatchPoints]
	x, y, first := m.scratch[0], m.scratch[1], m.passes[0]
	if m.path != Generic {
		asm[m.path].matchFirst(x, spectrum, template, first.twiddles, &first.k)
		asm[m.path].matchRest(power, x, m.twiddles, &first.k)
		return
	}
	Generic.MulConj(x, spectrum, template)
	for _, pass := range m.passes {
		pass.Run(y, x)
		x, y = y, x
	}
	Generic.Power(power, x)
}
