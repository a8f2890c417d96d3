package livepage

import (
	"net/http"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/slphy/slphy/internal/monitor"
	"github.com/slphy/slphy/internal/realtime"
	"github.com/slphy/slphy/sched"
)

type family struct {
	desc *prometheus.Desc
	kind prometheus.ValueType
}

func counter(name, help string, labels ...string) family {
	return family{prometheus.NewDesc("slphy_"+name+"_total", help, labels, nil), prometheus.CounterValue}
}

func gauge(name, help string, labels ...string) family {
	return family{prometheus.NewDesc("slphy_"+name, help, labels, nil), prometheus.GaugeValue}
}

var (
	running    = gauge("running", "1 until the run has ended.")
	centre     = gauge("centre_frequency_hertz", "The frequency at the centre of the samples.")
	sampleRate = gauge("sample_rate_hertz", "The radio's sample rate.")
	radioTime  = gauge("radio_time_seconds", "The radio's clock at the latest sample.")
	eventsLost = counter("events_lost", "Events that these figures missed, as the computer was too busy.")

	syncState   = gauge("sync_state", "1 for where the UE's timing comes from, and 0 for the other states.", "ue", "state")
	syncOffset  = gauge("sync_offset_ppm", "The sync source's frequency, relative to this radio's.", "ue")
	syncLosses  = counter("sync_losses", "Sync sources that were lost.", "ue")
	signals     = counter("signals", "Signals sent, or received and decoded.", "ue", "dir", "channel")
	crcFailures = counter("crc_failures", "Received PSSCHs whose CRC failed.", "ue")
	harqReports = counter("harq_reports", "HARQ-ACK and conflict reports to higher layers.", "ue", "value")
	packets     = counter("packets", "Packets that arrived, or that their sender completed or gave up.", "ue", "outcome")
	drops       = counter("drops", "Transmissions and receptions that were dropped.", "ue")
	faults      = counter("faults", "Faults of the radio or its samples.", "ue", "kind")

	peerLabels = []string{"ue", "channel", "id"}
	peerRSRP   = gauge("peer_rsrp_dbfs", "RSRP of a peer's latest signal.", peerLabels...)
	peerDBm    = gauge("peer_rsrp_dbm", "RSRP of a peer's latest signal, on a calibrated radio.", peerLabels...)
	peerSNR    = gauge("peer_snr_db", "Es/N0 of a peer's latest signal.", peerLabels...)
	peerAge    = gauge("peer_age_seconds", "Time since a peer's latest signal.", peerLabels...)
	peerBlocks = counter("peer_blocks", "Attempts to decode a peer's transport blocks.", peerLabels...)
	peerErrors = counter("peer_block_errors", "Attempts to decode a peer's transport blocks that failed.", peerLabels...)

	missed  = counter("deadlines_missed", "Bursts that were ready only after their deadline.")
	margins = prometheus.NewDesc("slphy_deadline_margin_seconds", "Time to spare before each burst's deadline.", nil, nil)
)

// metrics leaves out Go's own figures, since reading them stops every goroutine.
func metrics(m *monitor.Monitor) http.Handler {
	r := prometheus.NewRegistry()
	r.MustRegister(collector{m})
	return promhttp.HandlerFor(r, promhttp.HandlerOpts{DisableCompression: true})
}

type collector struct{ monitor *monitor.Monitor }

// Describe says nothing, as which families there are depends on the run.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(to chan<- prometheus.Metric) {
	s := c.monitor.State()
	put(to, running, oneIf(!s.Ended))
	put(to, centre, s.Centre)
	put(to, sampleRate, s.Rate)
	put(to, radioTime, s.Seconds)
	put(to, eventsLost, s.EventsLost)
	for i := range s.UEs {
		putUE(to, &s.UEs[i])
	}
	if g := s.Margins; g != nil {
		buckets := map[float64]uint64{}
		for i, bound := range realtime.Bounds {
			buckets[bound.Seconds()] = uint64(g.AtMost[i])
		}
		to <- prometheus.MustNewConstHistogram(margins, uint64(g.Count), g.Sum.Seconds(), buckets)
		put(to, missed, g.Missed)
	}
}

func putUE(to chan<- prometheus.Metric, u *monitor.Station) {
	for _, state := range monitor.SyncStates() {
		put(to, syncState, oneIf(u.Sync == state), u.Name, string(state))
	}
	if u.Sync == monitor.Locked {
		put(to, syncOffset, u.OffsetPPM, u.Name)
	}
	put(to, syncLosses, u.SyncLosses, u.Name)
	put(to, crcFailures, u.CRCFailures, u.Name)
	put(to, drops, u.Drops, u.Name)
	for dir, n := range map[string]monitor.Signals{"tx": u.Sent, "rx": u.Received} {
		for channel, count := range map[string]int64{"ssb": n.SSB, "pscch": n.PSCCH, "pssch": n.PSSCH, "psfch": n.PSFCH} {
			put(to, signals, count, u.Name, dir, channel)
		}
	}
	for f, counts := range map[family]map[string]int64{harqReports: u.HARQ, packets: u.Packets, faults: u.Faults} {
		for label, count := range counts {
			put(to, f, count, u.Name, label)
		}
	}
	for _, p := range u.Peers {
		labels := []string{u.Name, string(p.Channel), strconv.Itoa(p.ID)}
		if p.Channel == sched.ChannelPSFCH {
			labels[2] = ""
		}
		put(to, peerRSRP, p.RSRP, labels...)
		put(to, peerSNR, p.SNR, labels...)
		put(to, peerAge, p.Age, labels...)
		if p.RSRPdBm != nil {
			put(to, peerDBm, *p.RSRPdBm, labels...)
		}
		if p.Channel == sched.ChannelPSSCH {
			put(to, peerBlocks, p.Blocks, labels...)
			put(to, peerErrors, p.Errors, labels...)
		}
	}
}

func put[T ~int64 | ~float64](to chan<- prometheus.Metric, f family, value T, labels ...string) {
	m, err := prometheus.NewConstMetric(f.desc, f.kind, float64(value), labels...)
	if err != nil {
		m = prometheus.NewInvalidMetric(f.desc, err)
	}
	to <- m
}

func oneIf(yes bool) int64 {
	if yes {
		return 1
	}
	return 0
}
