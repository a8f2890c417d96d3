package ue

import (
	"fmt"
	"reflect"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/harq"
)

// Summary counts each stage of a run.
type Summary struct {
	UE      string  `json:"ue,omitempty"`
	Seconds float64 `json:"seconds"`
	Samples int64   `json:"samples"`

	PSS        int `json:"pss"` // candidates that clearly held an S-PSS
	SSS        int `json:"sss"` // those that clearly held an S-SSS too
	SSB        int `json:"ssb"` // blocks whose CRC passed
	SSBSent    int `json:"ssbSent"`
	Locks      int `json:"locks"`
	SyncLosses int `json:"syncLosses"`

	PoolSlots   int `json:"poolSlots"` // searched
	PSCCH       int `json:"pscch"`
	SCI2        int `json:"sci2"`
	PSSCH       int `json:"pssch"` // whose CRC passed
	PSSCHFailed int `json:"psschFailed"`
	PSSCHSent   int `json:"psschSent"`
	// Packets that arrived, that were sent and acknowledged or sent blind, and that were given up.
	Delivered int `json:"delivered"`
	Completed int `json:"completed"`
	GivenUp   int `json:"givenUp"`

	PSFCHSlots int `json:"psfchSlots"` // searched
	PSFCH      int `json:"psfch"`
	PSFCHSent  int `json:"psfchSent"`
	// Reports to higher layers, and how many of them differ from the script.
	ACKs       int `json:"acks"`
	NACKs      int `json:"nacks"`
	Conflicts  int `json:"conflicts"`
	Unanswered int `json:"unanswered"`
	Wrong      int `json:"wrong"`

	Reselections   int     `json:"reselections"` // by re-evaluation, pre-emption or conflict
	AccessFailures int     `json:"accessFailures"`
	UplinkReports  int     `json:"uplinkReports"`
	CBR            float64 `json:"cbr,omitempty"` // at the end, where it is measured

	Drops  int `json:"drops"`
	Faults int `json:"faults"`
	// Reason says why the result is empty, if it is.
	Reason string `json:"reason,omitempty"`
	// Hint names the likely cause where control is read but data never is, or where the signal is in
	// another dialect. Dialect then names that.
	Hint    string `json:"hint,omitempty"`
	Dialect string `json:"dialect,omitempty"`
}

func (s *Summary) count(e *Event) {
	switch e.Type {
	case EventSSB:
		*either(e.Dir == RX, &s.SSB, &s.SSBSent)++
	case EventPSFCH:
		*either(e.Dir == RX, &s.PSFCH, &s.PSFCHSent)++
	case EventPSCCH:
		if e.Dir == RX {
			s.PSCCH++
		}
	case EventPSSCH:
		*either(e.Dir == TX, &s.PSSCHSent, either(e.PSSCH.CRCOK, &s.PSSCH, &s.PSSCHFailed))++
	case EventPacket:
		*either(e.Dir == RX, &s.Delivered, either(e.Packet.Outcome.Failed(), &s.GivenUp, &s.Completed))++
	case EventSync:
		*either(e.Sync.Locked, &s.Locks, &s.SyncLosses)++
	case EventHARQ:
		*[...]*int{feedback.None: &s.Unanswered, feedback.ACK: &s.ACKs, feedback.NACK: &s.NACKs, feedback.Conflict: &s.Conflicts}[e.HARQ.Value]++
		if e.HARQ.Wrong() {
			s.Wrong++
		}
	case EventDrop:
		s.Drops++
	case EventFault:
		s.Faults++
	case EventSelect:
		if cause := e.Selection.Cause; cause != harq.NewBlock && cause != harq.MoreNeeded {
			s.Reselections++
		}
	case EventAccess:
		if e.Access.Err != nil {
			s.AccessFailures++
		}
	case EventUplinkReport:
		s.UplinkReports++
	default:
	}
}

func either(first bool, a, b *int) *int {
	if first {
		return a
	}
	return b
}

// Summary returns the counts so far, over all carriers.
func (u *UE) Summary() Summary {
	first, all := u.carrierSummary(), []Summary{}
	for _, c := range u.carriers {
		one := c.carrierSummary()
		if all = append(all, one); one.Reason == "" {
			first.Reason = ""
		}
		if first.Hint == "" {
			first.Hint, first.Dialect = one.Hint, one.Dialect
		}
	}
	total := Total(all...)
	total.UE, total.Reason, total.Hint, total.Dialect, total.CBR = first.UE, first.Reason, first.Hint, first.Dialect, first.CBR
	return total
}

func (u *UE) carrierSummary() Summary {
	s := u.summary
	if l := u.link; l != nil && l.config.Congestion.Measures {
		cbr, _ := l.scheduler.Congestion.CBR(l.received)
		s.CBR = rounded(cbr, 3)
	}
	s.Samples, s.Seconds = u.input.levels.samples, u.Elapsed().Seconds()
	for _, searcher := range u.searchers {
		s.PSS += searcher.Stages.PSS
		s.SSS += searcher.Stages.SSS
	}
	if s.SSB+s.PSFCH+s.PSCCH+s.SSBSent+s.PSFCHSent+s.PSSCHSent == 0 {
		s.Reason = u.whyEmpty(s)
	}
	if s.Dialect, s.Hint = u.foreign.hint(u.options.Dialect); s.Hint == "" {
		s.Hint = u.whyNoData(s)
	}
	return s
}

func (u *UE) whyNoData(s Summary) string {
	const strong = 12 // dB, at which all but a high MCS should decode
	switch snr := u.pscchSNR / nr.DB(s.PSCCH); {
	case s.PSCCH == 0 || s.PSSCH > 0 || s.SCI2 > 0 && s.PSSCHFailed == 0:
		return ""
	case s.SCI2 == 0 && snr > 0:
		return "PSCCHs were read, but no second-stage SCI: see the drops, and compare the DM-RS patterns, sl-BetaOffsets2ndSCI, sl-Scaling and which slots have PSFCH with the sender's"
	case snr > strong:
		return "both SCIs were read at a good SNR, but no data: compare sl-X-Overhead, the MCS tables, PT-RS and CSI-RS with the sender's; a redundancy version other than 0 seldom decodes alone, nor two layers on one antenna"
	}
	return "PSCCHs were read, but the SNR seems too low for their data"
}

// whyEmpty names the first stage at which the signal gave out.
func (u *UE) whyEmpty(s Summary) string {
	l := u.input.levels
	level := dsp.ToDB(l.energy / float64(max(l.samples, 1)) / float64(u.input.Antennas))
	switch {
	case u.options.Role == configs.RoleSyncRef && s.Drops > 0:
		return "all that the UE would have sent was dropped"
	case u.options.Role == configs.RoleSyncRef:
		return "no S-SSB slot that the UE may send in fell within the run"
	case l.samples == 0:
		return "there are no samples"
	case l.invalid > l.samples/1000 || level < -200 && l.energy > 0:
		return "the samples are not plausible floats: the format is probably wrong, and ci16_le or ci8 worth a try"
	case l.energy == 0:
		return "every sample is zero: check the source, or the format if the file is not really silent"
	case s.SSS > 0:
		return "an S-PSS and an S-SSS were found, but the PSBCH's CRC failed: the block may be cut short or jammed, or have another cyclic prefix"
	case l.clipped > l.probed/20:
		return fmt.Sprintf("%d %% of the samples are clipped: lower the gain", 100*l.clipped/l.probed)
	case s.PSS > 0:
		return "something resembles an S-PSS, but no S-SSS follows it: an NR downlink, swapped I and Q, or a block too far off in frequency does this"
	}
	return fmt.Sprintf("no S-PSS was found %s; the input's level is %.1f dBFS%s", u.searched(), level, u.poolNote(s))
}

func (u *UE) searched() string {
	if u.link != nil {
		c := u.link.config
		return fmt.Sprintf("at %v ± %v with %v", c.SSBFrequency(), u.maxCFO, c.Carrier.Numerology)
	}
	widest := nr.Numerology{Mu: 3}
	for widest.Mu > 0 && nr.SSBSubcarriers*widest.SCS() > u.input.Rate {
		widest.Mu--
	}
	return fmt.Sprintf("anywhere in the %v recorded, at spacings up to %v", u.input.Rate, widest.SCS())
}

func (u *UE) poolNote(s Summary) string {
	switch {
	case u.link == nil:
		return "; other channels need a configuration, and an S-SSB or the first slot's number"
	case u.options.Start == nil:
		return "; without an S-SSB or the first slot's number, there is no timing to find other channels by"
	}
	return fmt.Sprintf("; no PSCCH was found in %d pool slots, nor a PSFCH in %d, and without an S-SSB they must lie within %v of their frequency",
		s.PoolSlots, s.PSFCHSlots, u.link.clock.SCS()/5)
}

// Total adds up the summaries of UEs that ran together. Its time is the longest of theirs.
func Total(all ...Summary) (total Summary) {
	sum := reflect.ValueOf(&total).Elem()
	for _, s := range all {
		for i := range sum.NumField() {
			if f := sum.Field(i); f.Kind() == reflect.Int {
				f.SetInt(f.Int() + reflect.ValueOf(s).Field(i).Int())
			}
		}
		total.Seconds, total.Samples = max(total.Seconds, s.Seconds), max(total.Samples, s.Samples)
		if total.Reason == "" && s.Reason != "" {
			total.Reason = s.UE + ": " + s.Reason
		}
	}
	return total
}
