// Package sweep measures error rates through the real transmitter, air and receiver.
package sweep

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
)

// Test is one error rate.
type Test struct {
	Name, Description string
	SNRs              []nr.DB // the default points
	Trials            int     // the default for each point

	batch int // trials that share a set-up
	run   func(c *configs.Config, snr nr.DB, trials int, rng *rand.Rand) (errors int, err error)
}

// Tests lists all tests.
func Tests() []Test {
	return []Test{
		{"ssb", "one S-SSB missed from cold, at its configured position, up to 20 ppm off, in AWGN", Range(-11, -6, 1), 400, 10, coldSearch(false)},
		{"ssb-anywhere", "the same with no configuration", Range(-10, -6, 1), 100, 5, coldSearch(true)},
		{"psfch", "a PSFCH missed or misread, in AWGN", Range(-1, 2, 0.5), 4000, 500, feedbackErrors(true)},
		{"psfch-false-alarm", "a PSFCH read where none was sent", []nr.DB{0}, 20000, 500, feedbackErrors(false)},
	}
}

// Range returns the values from first to last.
func Range(first, last, step nr.DB) (all []nr.DB) {
	for i := nr.DB(0); first+i*step <= last+step/1000; i++ {
		all = append(all, nr.DB(math.Round(float64(first+i*step)*1000)/1000))
	}
	return all
}

// Point is a measured error rate.
type Point struct {
	SNR            nr.DB
	Trials, Errors int
}

// Rate is the share of trials that failed.
func (p Point) Rate() float64 { return float64(p.Errors) / float64(p.Trials) }

// Interval is the exact (Clopper–Pearson) 95 % confidence interval of the rate.
func (p Point) Interval() (low, high float64) {
	bad, good := float64(p.Errors), float64(p.Trials-p.Errors)
	if high = 1; good > 0 {
		high = distuv.Beta{Alpha: bad + 1, Beta: good}.Quantile(0.975)
	}
	if bad > 0 {
		low = distuv.Beta{Alpha: bad, Beta: good + 1}.Quantile(0.025)
	}
	return low, high
}

// Measure runs trials on all cores, and tells progress how many more are done. Each batch has a
// seed of its own, so the result does not depend on the number of cores.
func (t Test) Measure(ctx context.Context, c *configs.Config, snr nr.DB, trials int, seed uint64, progress func(int)) (Point, error) {
	var (
		p       = Point{SNR: snr}
		failure error
		next    atomic.Int64
		mutex   sync.Mutex
		workers sync.WaitGroup
	)
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for ctx.Err() == nil {
				batch := next.Add(1) - 1
				n := min(t.batch, trials-int(batch)*t.batch)
				if n <= 0 {
					return
				}
				errors, err := t.run(c, snr, n, rand.New(rand.NewPCG(seed, uint64(batch))))
				mutex.Lock()
				p.Trials, p.Errors, failure = p.Trials+n, p.Errors+errors, cmp.Or(failure, err)
				progress(n)
				mutex.Unlock()
				if err != nil {
					return
				}
			}
		})
	}
	workers.Wait()
	return p, cmp.Or(failure, ctx.Err())
}
