// Package sweep measures error rates through the real transmitter, air and receiver.
package sweep

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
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
	Limit             Limit
	Sets              []string // a 3GPP test's configuration, over the default preset

	batch int // trials that share a set-up
	run   func(batch) (errors int, err error)
}

// Limit is the error rate that 3GPP allows at an SNR. The zero value is none.
type Limit struct {
	SNR  nr.DB
	Rate float64
}

// Applies reports whether a point is at the limit's SNR.
func (l Limit) Applies(p Point) bool { return l.Rate > 0 && p.SNR == l.SNR }

// Fails reports whether a point breaks the limit.
func (l Limit) Fails(p Point) bool { return l.Applies(p) && p.Rate() > l.Rate }

// Tests lists all tests.
func Tests() []Test {
	return append([]Test{
		{"ssb", "an S-SSB missed from cold, up to 20 ppm off, in AWGN", Range(-11, -6, 1), 400, Limit{}, nil, 10, coldSearch(false)},
		{"ssb-anywhere", "the same with no configuration", Range(-10, -6, 1), 100, Limit{}, nil, 5, coldSearch(true)},
		{"psfch", "a PSFCH missed or misread, in AWGN", Range(-1, 2, 0.5), 4000, Limit{}, nil, 500, feedbackErrors(true)},
		{"psfch-false-alarm", "a PSFCH read where none was sent", []nr.DB{0}, 20000, Limit{}, nil, 500, feedbackErrors(false)},
	}, clause11()...)
}

// IsNamed reports whether name is the test's, or that of a clause which it falls under.
func (t Test) IsNamed(name string) bool {
	return strings.EqualFold(t.Name, name) || t.Sets != nil && (strings.HasPrefix(t.Name, name+".") || strings.HasPrefix(t.Name, name+"-") || strings.HasPrefix(name, t.Name+".1"))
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

// Measure runs the trials on all cores, and tells progress how many more are done. Each batch has a
// seed of its own, so the result does not depend on the number of cores. 0 antennas are the test's own.
func (t Test) Measure(ctx context.Context, c *configs.Config, snr nr.DB, antennas int, seed uint64, progress func(int)) (Point, error) {
	if antennas == 0 && t.Sets != nil {
		antennas = 2
	}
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
				index := next.Add(1) - 1
				n := min(t.batch, t.Trials-int(index)*t.batch)
				if n <= 0 {
					return
				}
				errors, err := t.run(batch{c, snr, max(antennas, 1), n, rand.New(rand.NewPCG(seed, uint64(index)))})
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
