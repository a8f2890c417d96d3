package analysis

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/txmeas"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/ue"
)

const (
	cloudCells   = 160 // on each side of a constellation
	trendBuckets = 512
)

// totals gathers all the bursts of a stream.
type totals struct {
	bursts, unmeasured int
	clouds             map[int]*cloud // by their place on the page
	errors             map[errorsKey]*errorSums
	trend              map[string]*trend // by kind
}

func newTotals() totals {
	return totals{clouds: map[int]*cloud{}, errors: map[errorsKey]*errorSums{}, trend: map[string]*trend{}}
}

type cloud struct {
	name   string
	counts [cloudCells * cloudCells]int64
	points int64
	errorSum
}

type errorsKey struct {
	carrier int
	kind    string
}

type errorSums struct{ bySymbol, bySubcarrier []errorSum }

func (t *totals) cloud(place int, name string) *cloud {
	if t.clouds[place] == nil {
		t.clouds[place] = &cloud{name: name}
	}
	return t.clouds[place]
}

func (t *totals) add(b *burst, equalised *txmeas.Equalised) {
	if t.trend[b.Kind] == nil {
		t.trend[b.Kind] = &trend{width: 1e-4}
	}
	t.trend[b.Kind].add(b.Time, [...]Number{b.Power, b.Burst.Frequency, b.Burst.Late, b.EVM})
	if equalised == nil || b.collides {
		return
	}
	key := errorsKey{b.index, b.Kind}
	if t.errors[key] == nil {
		t.errors[key] = &errorSums{make([]errorSum, len(b.got)), make([]errorSum, b.BWPSize*nr.SubcarriersPerPRB)}
	}
	sums, clouds := t.errors[key], [pilot + 1]*cloud{}
	if b.event.Type == ue.EventSSB {
		clouds[data] = t.cloud(0, b.Kind)
		clouds[pilot] = clouds[data]
	} else {
		clouds[control], clouds[data] = t.cloud(1, "PSCCH"), t.cloud(b.order, "PSSCH "+modulations[b.order])
	}
	b.eachElement(func(l, k int, kind element) {
		v, x := equalised.Elements[l][k], b.ideal[0][l][k]
		wrong, ideal := equalised.Absorbed*dsp.Abs2(v-x), dsp.Abs2(x)
		sums.bySymbol[l].add(wrong, ideal)
		sums.bySubcarrier[k].add(wrong, ideal)
		if c := clouds[kind]; c != nil {
			c.add(wrong, ideal)
			if i, q, inside := pointAt(v, cloudCells); inside {
				c.counts[q*cloudCells+i]++
			}
			c.points++
		}
	})
}

// Constellation is how often the equalised elements of one modulation fell where.
type Constellation struct {
	Name    string `json:"name"`
	Points  int64  `json:"points"`
	EVM     Number `json:"evm"`
	Density []byte `json:"density"` // a square, by Q and then by I, on a logarithmic scale
}

func (t *totals) constellations() []Constellation {
	all := []Constellation{}
	for _, place := range slices.Sorted(maps.Keys(t.clouds)) {
		c := t.clouds[place]
		one := Constellation{c.name, c.points, number(percent(c.wrong / c.ideal)), make([]byte, len(c.counts))}
		most := math.Log1p(float64(slices.Max(c.counts[:])))
		for i, n := range c.counts {
			if n > 0 {
				one.Density[i] = byte(math.Ceil(254 * math.Log1p(float64(n)) / most))
			}
		}
		all = append(all, one)
	}
	return all
}

// Errors is the EVM in per cent of one kind of burst on one carrier.
type Errors struct {
	Kind         string   `json:"kind"`
	Carrier      int      `json:"carrier"`
	BySymbol     []Number `json:"bySymbol"`
	BySubcarrier []Number `json:"bySubcarrier"`
}

func (t *totals) errorsByPlace() []Errors {
	all := []Errors{}
	for key, sums := range t.errors {
		all = append(all, Errors{key.kind, key.carrier, percents(sums.bySymbol), percents(sums.bySubcarrier)})
	}
	slices.SortFunc(all, func(x, y Errors) int { return cmp.Or(x.Carrier-y.Carrier, cmp.Compare(x.Kind, y.Kind)) })
	return all
}

// trend keeps figures over time, in buckets that widen as the stream goes on.
type trend struct {
	width   float64 // seconds
	buckets [trendBuckets]bucket
}

type bucket struct {
	times   spread
	figures [4]spread
}

type spread struct{ count, sum, low, high float64 }

func (s spread) plus(t spread) spread {
	if s.count == 0 || t.count == 0 {
		return cmp.Or(s, t)
	}
	return spread{s.count + t.count, s.sum + t.sum, min(s.low, t.low), max(s.high, t.high)}
}

func (b bucket) plus(c bucket) bucket {
	b.times = b.times.plus(c.times)
	for i := range b.figures {
		b.figures[i] = b.figures[i].plus(c.figures[i])
	}
	return b
}

func (t *trend) add(time float64, figures [4]Number) {
	for ; time >= t.width*trendBuckets; t.width *= 2 {
		for i := range trendBuckets / 2 {
			t.buckets[i] = t.buckets[2*i].plus(t.buckets[2*i+1])
		}
		clear(t.buckets[trendBuckets/2:])
	}
	one := bucket{times: spread{1, time, time, time}}
	for i, n := range figures {
		if x := float64(n); !math.IsNaN(x) {
			one.figures[i] = spread{1, x, x, x}
		}
	}
	b := &t.buckets[max(int(time/t.width), 0)]
	*b = b.plus(one)
}

// Trend is the figures of one kind of burst over time. Each is the least, the mean and the most of the
// bursts around that time.
type Trend struct {
	Kind      string      `json:"kind"`
	Times     []float32   `json:"times"`
	Power     [][3]Number `json:"power"`
	Frequency [][3]Number `json:"frequency"`
	Late      [][3]Number `json:"late"`
	EVM       [][3]Number `json:"evm"`
}

func (t *totals) trends() []Trend {
	all := []Trend{}
	for _, kind := range slices.Sorted(maps.Keys(t.trend)) {
		one := Trend{Kind: kind}
		for _, b := range t.trend[kind].buckets {
			if b.times.count == 0 {
				continue
			}
			one.Times = append(one.Times, float32(b.times.sum/b.times.count))
			for i, list := range [...]*[][3]Number{&one.Power, &one.Frequency, &one.Late, &one.EVM} {
				s := b.figures[i]
				*list = append(*list, [3]Number{number(s.low), number(s.sum / s.count), number(s.high)})
			}
		}
		all = append(all, one)
	}
	return all
}
