package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/slphy/slphy/ue"
)

// summaryEvent is the last line of a run.
type summaryEvent struct {
	Type string `json:"type"`
	ue.Summary
	EventsLost int64        `json:"eventsLost,omitempty"`
	Collisions *int         `json:"collisions,omitempty"` // only the simulated air knows them
	UEs        []ue.Summary `json:"ues,omitempty"`
}

// conclude ends the watchers, and prints the summary of one UE, or of several with their total. It returns
// errNothing if one of them has an empty result, or feedback that its script did not expect.
func (o *output) conclude(seen watchers, e summaryEvent, all ...ue.Summary) error {
	o.endProgress()
	e.Type, e.Summary = "summary", all[0]
	if all[0].UE != "" {
		e.Summary, e.UEs = ue.Total(all...), all
	}
	verdict := seen.finish(e)
	emit(o, e)
	o.text("\nSummary of %v", time.Duration(e.Seconds*1e9).Round(time.Microsecond))
	for _, s := range all {
		label := s.UE
		for _, line := range summaryLines(s) {
			if s.UE == "" {
				o.text("  %s", line)
				continue
			}
			o.text("  %-8s %s", label, line)
			label = strings.Repeat(" ", len([]rune(s.UE)))
		}
	}
	if e.Collisions != nil && *e.Collisions > 0 {
		o.text("  %d of the %d PSSCHs sent collided with another", *e.Collisions, e.PSSCHSent)
	}
	if e.EventsLost > 0 {
		o.text("  %d events were lost because the output was read too slowly", e.EventsLost)
	}
	if verdict == nil && (e.Reason != "" || e.Wrong > 0) {
		return errNothing
	}
	return verdict
}

type count struct {
	n    int
	noun string // "(s)" marks a plural
}

func summaryLines(s ue.Summary) (lines []string) {
	add := func(lead string, counts ...count) {
		var parts []string
		for _, c := range counts {
			if c.n == 1 {
				parts = append(parts, "1 "+strings.Replace(c.noun, "(s)", "", 1))
			} else if c.n > 0 {
				parts = append(parts, fmt.Sprint(c.n, " ", strings.Replace(c.noun, "(s)", "s", 1)))
			}
		}
		if len(parts) > 0 {
			lines = append(lines, lead+" "+strings.Join(parts, ", "))
		}
	}
	add("sent", count{s.SSBSent, "S-SSB(s)"}, count{s.PSSCHSent, "PSSCH(s)"}, count{s.PSFCHSent, "PSFCH(s)"}, count{s.UplinkReports, "uplink report(s)"})
	failed := "more whose CRC failed"
	if s.PSSCH == 0 {
		failed = "PSSCH(s) whose CRC failed"
	}
	add("received", count{s.SSB, "S-SSB(s)"}, count{s.PSCCH, "PSCCH(s)"}, count{s.PSSCH, "PSSCH(s)"}, count{s.PSSCHFailed, failed}, count{s.PSFCH, "PSFCH(s)"})
	if s.SSB == 0 {
		add("came as far as", count{s.PSS, "S-PSS candidate(s)"}, count{s.SSS, "with an S-SSS"})
	}
	add("reported", count{s.ACKs, "ACK(s)"}, count{s.NACKs, "NACK(s)"}, count{s.Conflicts, "conflict(s)"}, count{s.Unanswered, "unanswered"})
	add("packets:", count{s.Delivered, "arrived"}, count{s.Completed, "completed"}, count{s.GivenUp, "given up"})
	add("had", count{s.Wrong, "unexpected report(s)"}, count{s.SyncLosses, "lost sync source(s)"}, count{s.Reselections, "reselection(s)"},
		count{s.AccessFailures, "channel access failure(s)"}, count{s.Drops, "drop(s)"}, count{s.Faults, "fault(s)"})
	if s.CBR > 0 {
		lines = append(lines, fmt.Sprintf("measured a channel busy ratio of %.2f", s.CBR))
	}
	if s.Reason != "" {
		lines = append(lines, "found nothing: "+s.Reason)
	}
	if s.Dialect != "" {
		lines = append(lines, s.Hint)
	} else if s.Hint != "" {
		lines = append(lines, "no data: "+s.Hint)
	}
	return lines
}
