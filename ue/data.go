package ue

import (
	"math"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ofdm"
	"github.com/slphy/slphy/phy/pscch"
	"github.com/slphy/slphy/phy/pssch"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/mac"
)

// dataReceiver reads every PSCCH in a slot, and the PSSCHs that go with them.
type dataReceiver struct {
	*link
	pool     *sci.Pool
	pscch    *pscch.Receiver
	pssch    *pssch.Receiver
	combiner *combiner
	own      []ofdm.Grid // demodulated for one sender alone
	t        sci.Transmission
}

func newDataReceiver(l *link) *dataReceiver {
	p, antennas := &l.config.Data, len(l.samples)
	return &dataReceiver{
		link: l, pool: p, pscch: pscch.NewReceiver(p, antennas), pssch: pssch.NewReceiver(p, antennas),
		combiner: newCombiner(p), own: ofdm.NewGrids(p.Carrier, antennas),
	}
}

// receive reports whether the slot held a PSCCH.
func (d *dataReceiver) receive(p *sched.Plan) (held bool) {
	first := d.pool.StartSymbol
	afterPSCCH, end := first+1+d.pool.PSCCHSymbols, d.pool.StartSymbol+d.pool.Duration(p.HasPSFCH)
	d.summary.PoolSlots++
	d.demodulate(d.grids, p.Slot, first, afterPSCCH, correction{})
	for subchannel := range d.pool.Subchannels {
		found := d.pscch.Search(d.grids, p.Slot, subchannel)
		if len(found) > 0 && !held {
			d.demodulate(d.grids, p.Slot, afterPSCCH, end, correction{})
			held = true
		}
		for i := range found {
			d.t = sci.Transmission{Slot: p.Slot, HasPSFCH: p.HasPSFCH, Subchannel: subchannel, OCC: found[i].OCC, SCI1: found[i].SCI1}
			if err := d.read(&d.t, &found[i], end); err != nil {
				d.drop(p.Slot, sched.Drop{Channel: sched.ChannelPSSCH, Reception: true, Reason: err})
			}
		}
	}
	return held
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

func (d *dataReceiver) read(t *sci.Transmission, found *pscch.Detection, end int) error {
	e := pscchEvent(d.pool, RX, t)
	e.Quality = Quality{found.SNR, found.RSRP, d.clock.cfo + d.hz(found.Turn)}
	d.emitIn(t.Slot, e)

	grids, fix := d.grids, correction{}
	m, err := d.pssch.Measure(grids, t, found)
	if err == nil && d.worthCorrecting(m) {
		if grids, fix.late = d.own, m.Delay*float64(d.clock.Size); m.Steady {
			fix.cfo = d.hz(m.Turn)
		}
		d.demodulate(grids, t.Slot, d.pool.StartSymbol+1, end, fix)
		m, err = d.pssch.Measure(grids, t, &pscch.Detection{})
	}
	if err != nil {
		return err
	}
	payload, err := d.pssch.ReadSCI2(grids, t)
	if err != nil {
		return err
	}
	d.summary.SCI2++
	d.feedback.remember(t)
	listens, takes := d.options.Role == configs.RoleListen, d.config.Link.Takes(t.SCI2.Cast, mac.ID(t.SCI2.DestID), 0xffff)
	if !listens && !takes {
		return nil
	}
	soft, err := d.pssch.ReadData(t)
	if err != nil {
		return err
	}
	r := d.combiner.receive(t, soft)
	t.Data = r.data
	e = psschEvent(d.pool, RX, t)
	e.Quality = Quality{m.SNR, m.RSRP, d.clock.cfo + fix.cfo + d.hz(m.Turn)}
	p := &e.PSSCH
	p.Payload, p.CRCOK, p.Repeat, p.Combined, p.EVM, p.RSSI = *payload, r.ok, r.ok && !r.isNew, r.combined, soft.EVM, m.RSSI
	p.Late = time.Duration((fix.late/float64(d.clock.Size) + m.Delay) * d.clock.Useful().Seconds() * 1e9)
	d.emitIn(t.Slot, e)
	if !listens {
		d.answer(t, r.ok)
	}
	if takes && r.isNew {
		d.deliver(t)
	}
	return nil
}

func (d *dataReceiver) answer(t *sci.Transmission, decoded bool) {
	if err := d.scheduler.Answer(t, decoded); err != nil {
		d.drop(t.Slot, sched.Drop{Channel: sched.ChannelPSFCH, Reason: err})
	}
}

// deliver hands on a block's packets, if the rest of its destination is this UE's too.
func (d *dataReceiver) deliver(t *sci.Transmission) {
	pdu, ok := mac.Open(t.Data, t.SCI2.SourceID, t.SCI2.DestID)
	// A listener has already reported the block, and says more only to a caller that asks.
	if !ok || !d.config.Link.Takes(t.SCI2.Cast, pdu.Destination, mac.MaxID) || d.options.Role == configs.RoleListen && d.options.Deliver == nil {
		return
	}
	for sdu, ok := pdu.Next(); ok; sdu, ok = pdu.Next() {
		d.emitIn(t.Slot, Event{Type: EventPacket, Dir: RX, Packet: Delivery{pdu.Source, sched.Ended{Destination: pdu.Destination, Cast: t.SCI2.Cast, Bytes: len(sdu)}}})
		if d.options.Deliver != nil {
			d.options.Deliver(Received{sdu, pdu.Source, pdu.Destination, t.SCI2.Cast, t.SCI1.Priority})
		}
	}
}
