package ue

import (
	"fmt"
	"reflect"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/feedback"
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

	PSFCHSlots int `json:"psfchSlots"` // searched
	PSFCH      int `json:"psfch"`
	PSFCHSent  int `json:"psfchSent"`
	// Reports to higher layers, and how many of them differ from the script.
	ACKs       int `json:"acks"`
	NACKs      int `json:"nacks"`
	Conflicts  int `json:"conflicts"`
	Unanswered int `json:"unanswered"`
	Wrong      int `json:"wrong"`

	Drops  int `json:"drops"`
	Faults int `json:"faults"`
	// Reason says why the result is empty, if it is.
	Reason string `json:"reason,omitempty"`
}

func (s *Summary) count(e *Event) {
	switch e.Type {
	case EventSSB:
		*either(e.Dir == RX, &s.SSB, &s.SSBSent)++
	case EventPSFCH:
		*either(e.Dir == RX, &s.PSFCH, &s.PSFCHSent)++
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
	case EventPower:
	}
}

func either(first bool, a, b *int) *int {
	if first {
		return a
	}
	return b
}

// Summary returns the counts so far.
func (u *UE) Summary() Summary {
	s := u.summary
	s.Samples, s.Seconds = u.input.levels.samples, u.Elapsed().Seconds()
	for _, searcher := range u.searchers {
		s.PSS += searcher.Stages.PSS
		s.SSS += searcher.Stages.SSS
	}
	if s.SSB+s.PSFCH+s.SSBSent+s.PSFCHSent == 0 {
		s.Reason = u.whyEmpty(s)
	}
	return s
}

// whyEmpty names the first stage at which the signal gave out.
func (u *UE) whyEmpty(s Summary) string {
	l := u.input.levels
	level := dsp.ToDB(l.energy / float64(max(l.samples, 1)) / float64(u.input.Antennas))
	switch {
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
	return fmt.Sprintf("no S-PSS was found %s; the input's level is %.1f dBFS%s", u.searched(), level, u.psfchNote(s))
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

func (u *UE) psfchNote(s Summary) string {
	switch {
	case u.link == nil:
		return "; finding PSFCHs without an S-SSB needs a configuration and the first slot's number"
	case u.link.config.Feedback.Period == 0:
		return ""
	case u.options.Start == nil:
		return "; without an S-SSB or the first slot's number, there is no timing to find PSFCHs by"
	}
	return fmt.Sprintf("; no PSFCH was found in the %d slots that may have one", s.PSFCHSlots)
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
