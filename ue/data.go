package ue

import (
	"math"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/departure"
	"github.com/slphy/slphy/internal/sched/macpdu"
	"github.com/slphy/slphy/internal/sched/scheduler"
	"github.com/slphy/slphy/phy/ldpc"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/pscch"
	"github.com/slphy/slphy/phy/pssch"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/mac"
)

// stage reads the transmissions from one starting symbol.
type stage struct {
	pool  *sci.Pool
	pscch *pscch.Receiver
	pssch *pssch.Receiver
}

// dataReceiver reads every PSCCH in a slot, and the PSSCHs that go with them.
type dataReceiver struct {
	*link
	stages   []stage
	combiner *combiner
	own      []ofdm.Grid // demodulated for one sender alone
	rssi     []nr.DBm    // by sub-channel

	t         sci.Transmission
	taken     sci.Cells // by PSSCHs so clean that nothing lies under them
	done, end int       // the symbols that the grids hold, and the guard
}

func newDataReceiver(l *link) *dataReceiver {
	p, antennas := &l.config.Data, len(l.samples)
	d := &dataReceiver{link: l, combiner: newCombiner(p), own: ofdm.NewGrids(p.Carrier, antennas), rssi: make([]nr.DBm, p.Cells(p.Whole()).Count())}
	for _, pool := range p.Starts() {
		d.stages = append(d.stages, stage{pool, pscch.NewReceiver(pool, antennas), pssch.NewReceiver(pool, antennas)})
	}
	return d
}

// fill demodulates a slot as far as a symbol.
func (d *dataReceiver) fill(slot nr.Slot, end int) {
	if end > d.done {
		d.demodulate(d.grids, slot, d.done, end, correction{})
		d.done = end
	}
}

// receive reports whether the slot held a PSCCH.
func (d *dataReceiver) receive(p *scheduler.Plan) (held bool) {
	stages := d.stages
	if p.HasPSFCH {
		stages = stages[:1]
	}
	d.done, d.end = stages[0].pool.StartSymbol, stages[0].pool.StartSymbol+stages[0].pool.Duration(p.HasPSFCH)
	d.summary.PoolSlots++
	for i := range stages {
		s := &stages[i]
		d.fill(p.Slot, s.pool.StartSymbol+1+s.pool.PSCCHSymbols)
		d.taken = 0
		for cell := range d.rssi {
			if d.taken>>cell&1 == 1 {
				continue
			}
			found, at := s.pscch.Search(d.grids, p.Slot, cell), s.pool.Cell(cell)
			for j := range found {
				d.fill(p.Slot, d.end)
				d.t = sci.Transmission{Slot: p.Slot, HasPSFCH: p.HasPSFCH, Subchannel: at.Subchannel, RBSet: at.RBSet, Second: i > 0, OCC: found[j].OCC, SCI1: found[j].SCI1}
				if err := d.read(s, &found[j]); err != nil {
					d.drop(p.Slot, scheduler.Drop{Channel: sched.ChannelPSSCH, Reception: true, Reason: err})
				}
				held, d.source.unanswered = true, 0
			}
		}
	}
	if d.config.Congestion.Measures {
		d.measureLoad(p.Slot, stages[len(stages)-1].pool)
	}
	return held
}

// measureLoad takes the SL RSSI of each sub-channel (TS 38.215 5.1.25).
func (d *dataReceiver) measureLoad(slot nr.Slot, p *sci.Pool) {
	d.fill(slot, d.end)
	for cell := range d.rssi {
		d.rssi[cell] = d.dBm(dsp.ToDB(ofdm.Power(d.grids, p.Allocation(p.Cell(cell)), p.StartSymbol+1, d.end)))
	}
	d.scheduler.Congestion.Measure(slot, d.rssi)
}

// hz converts a turn between symbols.
func (d *dataReceiver) hz(turn float64) nr.Hz {
	return nr.Hz(turn / (d.clock.Useful() + d.clock.CP()).Seconds())
}

// worthCorrecting reports whether a sender is so far off that its subcarriers or its symbols leak
// into each other enough to matter. Less than that is taken out after the FFT.
func (d *dataReceiver) worthCorrecting(m pssch.Measurement) bool {
	leakage := square(math.Pi*float64(d.hz(m.Turn)/d.clock.SCS())) / 3
	return m.Steady && leakage > max(0.2*(-m.SNR).Power(), 1e-4) || math.Abs(m.Delay) > 0.4*float64(d.clock.CP())/float64(d.clock.Useful())
}

// measure estimates a PSSCH's channel, in grids of its own if it needs them.
func (d *dataReceiver) measure(s *stage, found *pscch.Detection) (grids []ofdm.Grid, m pssch.Measurement, fix correction, err error) {
	if m, err = s.pssch.Measure(d.grids, &d.t, found); err != nil || !d.worthCorrecting(m) {
		return d.grids, m, fix, err
	}
	if fix.late = m.Delay * float64(d.clock.Size); m.Steady {
		fix.cfo = d.hz(m.Turn)
	}
	d.demodulate(d.own, d.t.Slot, s.pool.StartSymbol+1, d.end, fix)
	m, err = s.pssch.Measure(d.own, &d.t, &pscch.Detection{})
	return d.own, m, fix, err
}

func (d *dataReceiver) read(s *stage, found *pscch.Detection) error {
	t := &d.t
	grids, m, fix, err := d.measure(s, found)
	quality, late := Quality{m.SNR, m.RSRP, d.clock.cfo + fix.cfo + d.hz(m.Turn)}, fix.late+m.Delay*float64(d.clock.Size)
	e, heard := Event{Type: EventPSCCH, Dir: RX, PSCCH: describePSCCH(s.pool, t)}, scheduler.Heard{Transmission: t, PSCCHRSRP: d.dBm(found.RSRP), PSSCHRSRP: d.dBm(found.RSRP)}
	e.Quality = Quality{found.SNR, found.RSRP, d.clock.cfo + d.hz(found.Turn)}
	var payload *sci.Bits
	if err == nil {
		useful := d.clock.sample(d.clock.UsefulStart(t.Slot, s.pool.StartSymbol)) + late
		e.Extension = d.extensions.measure(t.Slot, s.pool.StartSymbol, useful, s.pool.Allocation(s.pool.Place(t)), quality, d.config.Shared.Initiate.Default)
		payload, err = s.pssch.ReadSCI2(grids, t)
		heard.HasSCI2, heard.PSSCHRSRP = err == nil, d.dBm(m.RSRP)
	}
	d.emitIn(t.Slot, &e)
	listens := d.options.Role == configs.RoleListen
	if !listens {
		d.scheduler.Sense(heard)
	}
	if err != nil {
		return err
	}
	// Were all the noise in one sub-channel, and another sender, it would still be too weak to read.
	const unreadable = 6
	if cells := s.pool.Cells(s.pool.Place(t)); m.SNR > unreadable+dsp.ToDB(float64(cells.Count())) {
		d.taken |= cells
	}
	d.summary.SCI2++
	d.feedback.remember(t)
	takes := scheduler.Takes(&d.config.Link, t.SCI2.Cast, mac.ID(t.SCI2.DestID), 0xffff)
	if !listens && !takes {
		return nil
	}
	soft, err := s.pssch.ReadData(t)
	if err != nil {
		return err
	}
	r := d.combine(*t, soft)
	t.Data = r.data
	e.Type, e.Quality, e.PSSCH = EventPSSCH, quality, describePSSCH(s.pool, t, *payload)
	p := &e.PSSCH
	p.CRCOK, p.Repeat, p.Combined, p.EVM, p.RSSI = r.ok, r.ok && !r.isNew, r.combined, soft.EVM, m.RSSI
	p.Late = time.Duration(late / float64(d.clock.Rate()) * 1e9)
	d.emitIn(t.Slot, &e)
	if !listens {
		d.answer(t, r.ok)
	}
	if takes && r.isNew {
		d.deliver(heard)
	}
	return nil
}

// combine decodes a transmission with the earlier ones of its block, as the dialect marks them.
func (d *dataReceiver) combine(t sci.Transmission, soft pssch.Soft) result {
	// A sender goes on repeating a block while this UE numbers its slots anew, or its timestamps jump,
	// so ages go by the samples read.
	t.Slot = nr.Slot(float64(d.input.levels.samples) / float64(d.input.Rate) / d.clock.Start(1, 0).Seconds())
	speech := d.config.Carrier.Dialect
	if t.SCI2.NDI = departure.Set(speech).NDI(t.SCI2.NDI, t.SCI2.RV); departure.Set(speech).StartsBlock(t.SCI2.RV) {
		d.combiner.find(&t.SCI2).code = ldpc.Code{} // which no block has, so its soft bits go
	}
	return d.combiner.receive(&t, soft)
}

func (d *dataReceiver) answer(t *sci.Transmission, decoded bool) {
	if err := d.scheduler.Answer(t, decoded); err != nil {
		d.drop(t.Slot, scheduler.Drop{Channel: sched.ChannelPSFCH, Reason: err})
	}
}

// deliver hands on a block's packets, if the rest of its destination is this UE's too.
func (d *dataReceiver) deliver(t scheduler.Heard) {
	pdu, ok := macpdu.Open(t.Data, t.SCI2.SourceID, t.SCI2.DestID)
	// A listener has already reported the block, and says more only to a caller that asks.
	listens := d.options.Role == configs.RoleListen
	if !ok || !scheduler.Takes(&d.config.Link, t.SCI2.Cast, pdu.Destination, mac.MaxID) || listens && d.options.Deliver == nil {
		return
	}
	if t.SCI2.Cast == nr.Unicast && !listens {
		d.scheduler.Received(t, &pdu)
	}
	for sdu, ok := pdu.Next(); ok; sdu, ok = pdu.Next() {
		d.emitIn(t.Slot, &Event{Type: EventPacket, Dir: RX, Packet: Delivery{pdu.Source, sched.Ended{Destination: pdu.Destination, Cast: t.SCI2.Cast, Bytes: len(sdu)}}})
		if d.options.Deliver != nil {
			d.options.Deliver(Received{sdu, pdu.Source, pdu.Destination, t.SCI2.Cast, t.SCI1.Priority})
		}
	}
}
