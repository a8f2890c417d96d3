package simd

// MatchPoints is the size of a Matcher's transform.
const MatchPoints = 1024

// Matcher is a matched filter, small enough to stay in the first-level cache.
type Matcher struct {
	path    Path
	passes  []*Pass
	scratch [2][]complex64
}

// NewMatcher returns a matched filter.
func (p Path) NewMatcher() *Matcher {
	m, s := &Matcher{path: p, scratch: [2][]complex64{Aligned(MatchPoints), Aligned(MatchPoints)}}, 1
	// The assembly's last pass is part of matchLast.
	for _, radix := range [...][]int{Generic: {8, 4, 4, 8}, AVX2: {8, 4, 4}, AVX512: {8, 8}}[p] {
		m.passes = append(m.passes, p.NewPass(radix, MatchPoints/s/radix, s, true))
		s *= radix
	}
	return m
}

// Match sets power to that of the inverse DFT of spectrum[k]·conj(template[k]).
func (m *Matcher) Match(power []float32, spectrum, template []complex64) {
	power, spectrum, template = power[:MatchPoints], spectrum[:MatchPoints], template[:MatchPoints]
	x, y, first := m.scratch[0], m.scratch[1], m.passes[0]
	if m.path == Generic {
		Generic.MulConj(x, spectrum, template)
		Generic.Power(power, run(m.passes, x, y))
		return
	}
	asm[m.path].matchFirst(x, spectrum, template, first.twiddles, &first.k)
	asm[m.path].matchLast(power, run(m.passes[1:], x, y), &first.k)
}

// run applies some passes to x, with y as room, and returns the one that has the result.
func run(passes []*Pass, x, y []complex64) []complex64 {
	for _, pass := range passes {
		pass.Run(y, x)
		x, y = y, x
	}
	return x
}
