package ue_test

import (
	"cmp"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/sim"
	"github.com/slphy/slphy/sched/mac"
	"github.com/slphy/slphy/ue"
)

const (
	ms        = time.Millisecond
	ssbPeriod = 160 * ms
	pairRate  = 3.84e6
)

// narrow is the cheapest carrier. It has one S-SSB in a period, which makes recovery slowest. On its one
// sub-channel two UEs often send at once, so a packet gets enough tries for that not to lose it.
var narrow = []string{"subcarrierSpacing=15", "carrierBandwidth=11", "sl-MaxTransNum=8"}

func ticks(d time.Duration) radio.Tick { return radio.Tick(d.Seconds() * pairRate) }

// faulty is a simulated radio that can go wrong.
type faulty struct {
	*sim.Radio
	shift   radio.Tick // of its timestamps
	spoil   func(x []complex64, at radio.Tick)
	refusal error // of each burst
	mute    bool
}

func (f *faulty) Read(antennas [][]complex64) (int, radio.Tick, error) {
	n, at, err := f.Radio.Read(antennas)
	if f.spoil != nil {
		f.spoil(antennas[0][:n], at)
	}
	return n, at + f.shift, err
}

func (f *faulty) Write(burst [][]complex64, at radio.Tick) error {
	if f.refusal != nil || f.mute {
		return f.refusal
	}
	return f.Radio.Write(burst, at-f.shift)
}

// end is one UE of a pair. It sends the other numbered packets.
type end struct {
	*ue.UE
	radio   *faulty
	id      mac.ID
	offered int
	pauses  int    // PSSCHs left out to listen for the source
	arrived []bool // of its own packets, by number
}

// pair is a sync source and its follower, 20 ppm apart. A packet that arrives wrong or twice fails the test.
type pair struct {
	t                *testing.T
	air              *sim.Air
	source, follower *end
	interval, now    time.Duration
}

type pairOptions struct {
	seed   uint64
	snr    nr.DB
	fading dsp.Fading
	start  *nr.Slot // the source's first slot
	sets   []string
	// interval is between packets, 25 ms unless set, and longest how far the run may go.
	interval, longest time.Duration
}

func payload(from mac.ID, number int) []byte {
	var key [32]byte
	binary.BigEndian.PutUint32(key[:], uint32(number))
	key[4] = byte(from)
	data := make([]byte, 40)
	_, _ = rand.NewChaCha8(key).Read(data[copy(data, key[:4]):])
	return data
}

func newPair(t *testing.T, o pairOptions) *pair {
	t.Helper()
	p := &pair{t: t, air: sim.New(sim.Config{Rate: pairRate, Centre: 5900e6, Chunk: 512, Seed: o.seed}), source: &end{id: 1}, follower: &end{id: 2}, interval: cmp.Or(o.interval, 25*ms)}
	add := func(e, other *end, ppm dsp.PPM, options ue.Options) {
		c := config(t, "", slices.Concat(narrow, o.sets)...)
		c.Link.ID, options.Seed = e.id, o.seed
		e.arrived = make([]bool, o.longest/p.interval+1)
		e.radio = &faulty{Radio: p.air.Add(sim.Device{Error: ppm, Noise: (ue.Backoff - o.snr).Power() * 256 / 120})}
		options.Deliver = func(r ue.Received) {
			number := int(binary.BigEndian.Uint32(r.Data))
			require.Equal(t, payload(other.id, number), r.Data)
			require.False(t, other.arrived[number], "packet %d of UE %d came twice, at %v", number, other.id, p.now)
			other.arrived[number] = true
		}
		options.Emit = func(v ue.Event) {
			if strings.Contains(v.Reason, "overdue") {
				e.pauses++
			}
		}
		var err error
		e.UE, err = ue.New(c, e.radio, options)
		require.NoError(t, err)
	}
	add(p.source, p.follower, 10, ue.Options{Role: configs.RoleSyncRef, Start: o.start})
	add(p.follower, p.source, -10, ue.Options{Role: configs.RoleUE})
	p.air.Connect(p.source.radio.Radio, p.follower.radio.Radio, sim.Link{Fading: o.fading})
	p.air.Connect(p.follower.radio.Radio, p.source.radio.Radio, sim.Link{Fading: o.fading})
	return p
}

// run goes on for some of the air's time.
func (p *pair) run(d time.Duration) {
	for until := p.now + d; ; {
		e, other := p.source, p.follower
		if p.air.Next() != e.radio.Radio {
			e, other = other, e
		}
		if p.now = min(e.radio.Now(), until); p.now == until {
			return
		}
		for ; time.Duration(e.offered)*p.interval < p.now; e.offered++ {
			// One that is offered without timing would only wait, and hide when the link came back.
			if _, hasTiming := e.Slot(); hasTiming && p.now-time.Duration(e.offered)*p.interval < p.interval {
				require.NoError(p.t, e.Send(ue.Packet{Data: payload(e.id, e.offered), Destination: other.id}))
			}
		}
		if err := e.Step(); err != nil {
			p.t.Fatal(err)
		}
	}
}

// lost lists the times of the packets that were due between two times, in both directions, and never came.
func (p *pair) lost(from, to time.Duration) (times []time.Duration) {
	for number := (from + p.interval - 1) / p.interval; number*p.interval < to; number++ {
		for _, e := range []*end{p.source, p.follower} {
			if !e.arrived[number] {
				times = append(times, number*p.interval)
			}
		}
	}
	return times
}

// requireWorks requires that all packets of the next while arrive.
func (p *pair) requireWorks(d time.Duration) {
	p.t.Helper()
	const budget = 100 * ms
	from := p.now
	p.run(d + budget)
	require.Empty(p.t, p.lost(from, from+d), "packets were lost after %v", from)
}
