package lbt

import (
	"math"
	"sort"

	"github.com/slphy/slphy/phy/nr"
)

// never is earlier than any time, yet safe to subtract.
const never nr.Tc = math.MinInt64 / 4

type span struct{ from, to nr.Tc }

// record holds the latest spans of time, in order and apart.
type record struct {
	ring     [512]span
	first, n int
}

func (r *record) at(i int) *span { return &r.ring[(r.first+i)%len(r.ring)] }

// add appends a span that starts no earlier than the last.
func (r *record) add(from, to nr.Tc) {
	switch {
	case to <= from:
		return
	case r.n > 0 && from <= r.at(r.n-1).to:
		last := r.at(r.n - 1)
		last.to = max(last.to, to)
		return
	case r.n == len(r.ring):
		r.first = (r.first + 1) % len(r.ring)
	default:
		r.n++
	}
	*r.at(r.n - 1) = span{from, to}
}

// after returns the index of the first span that ends after t, or n.
func (r *record) after(t nr.Tc) int {
	return sort.Search(r.n, func(i int) bool { return r.at(i).to > t })
}

// covered is how much of a time the spans fill.
func (r *record) covered(from, to nr.Tc) (sum nr.Tc) {
	for i := r.after(from); i < r.n && r.at(i).from < to; i++ {
		sum += min(r.at(i).to, to) - max(r.at(i).from, from)
	}
	return sum
}

// longestHole is the longest stretch of a time that no span fills.
func (r *record) longestHole(from, to nr.Tc) (longest nr.Tc) {
	for i := r.after(from); i < r.n && r.at(i).from < to; i++ {
		longest, from = max(longest, r.at(i).from-from), r.at(i).to
	}
	return max(longest, to-from)
}
