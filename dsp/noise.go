package dsp

import (
	"math"
	"math/bits"
	"sync"
)

// quantiles holds the normal distribution of variance ½ at 65536 equally likely points. Its tails
// end at 4.3 σ, which no sum over an OFDM symbol can tell.
var quantiles = sync.OnceValue(func() *[1 << 16]float32 {
	var q [1 << 16]float32
	for i := range q {
		q[i] = float32(math.Erfinv((float64(i)+0.5)/(1<<15) - 1))
	}
	return &q
})

// Noise is a seeded source of white Gaussian noise.
type Noise struct{ state uint64 }

// NewNoise returns the source for a seed. Different streams of one seed are independent.
func NewNoise(seed, stream uint64) *Noise {
	return &Noise{state: scramble(scramble(seed+weyl) + (stream+1)*weyl)}
}

const weyl = 0xa0761d6478bd642f

// scramble is the output function of the wyrand generator.
func scramble(x uint64) uint64 {
	hi, lo := bits.Mul64(x, x^0xe7037ed1a0b428db)
	return hi ^ lo
}

// Add adds noise of the given power per sample to x.
func (n *Noise) Add(x []complex64, power float64) {
	q, sigma, state := quantiles(), float32(math.Sqrt(power)), n.state
	for i := range x {
		state += weyl
		r := scramble(state)
		x[i] += complex(sigma*q[uint16(r)], sigma*q[uint16(r>>32)])
	}
	n.state = state
}
