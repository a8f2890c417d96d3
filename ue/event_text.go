package ue

import (
	"fmt"
	"strings"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ssb"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/syncref"
)

func (e Event) String() string {
	when, name := fmt.Sprintf("%4d.%-2d", e.DFN, e.Slot), string(e.Type)
	var detail string
	switch e.Type {
	case EventSSB:
		name, detail = "S-SSB", e.ssbText()
	case EventPSFCH:
		p := e.PSFCH
		name, detail = "PSFCH", fmt.Sprintf("%-4s  PRB %v  m0 %d%s%s", valueText(p.Value), p.PRBs, p.M0, p.Answers.text(), e.levelText())
		if p.Occasion > 1 {
			detail += fmt.Sprint("  occasion ", p.Occasion)
		}
	case EventPSCCH:
		name, detail = "PSCCH", e.PSCCH.text()+e.levelText()
	case EventPSSCH:
		name, detail = "PSSCH", e.psschText()
	case EventPacket:
		detail = e.Packet.text(e.Dir)
	case EventSync:
		detail = e.Sync.text()
	case EventHARQ:
		name, detail = "HARQ", fmt.Sprintf("%-4s%s", valueText(e.HARQ.Value), e.HARQ.Answers.text())
		if e.HARQ.Wrong() {
			detail += ", but the script expects " + valueText(e.HARQ.Want)
		}
	case EventPower:
		detail = fmt.Sprintf("%d %s at %s", e.Power.Count, strings.ToUpper(string(e.Power.Channel)), e.Power.text())
		if e.Power.Limit != "" {
			detail += ", set by " + string(e.Power.Limit)
		}
	case EventDrop:
		detail = strings.ToUpper(string(e.Power.Channel)) + ": " + e.Reason
	case EventFault:
		when, detail = "", fmt.Sprintf("at sample %d: %s", e.Sample, e.Reason)
	default:
		name, detail = e.decisionText()
	}
	who := ""
	if e.UE != "" {
		who = fmt.Sprintf("%-8s ", e.UE)
	}
	if e.aggregated {
		who += fmt.Sprintf("c%d ", e.Carrier)
	}
	return fmt.Sprintf("%7s  %s%-2s %-6s %s", when, who, e.Dir, name, detail)
}

func (e *Event) decisionText() (name, detail string) {
	switch e.Type {
	case EventSelect:
		return "select", e.Selection.text()
	case EventCoordination:
		return "IUC", coordinationText(&e.Coordination)
	case EventAccess:
		return "access", accessText(&e.Access)
	case EventGrant:
		return "grant", grantText(&e.Grant)
	case EventUplinkReport:
		return "report", reportText(&e.Report)
	default:
		return string(e.Type), e.Reason
	}
}

func (s Sync) text() string {
	switch {
	case s.Reference == syncref.GNSS && s.Locked:
		return "locked to GNSS"
	case s.Reference == syncref.GNSS:
		return "lost GNSS"
	case s.Reference == syncref.OwnClock && s.Locked:
		return fmt.Sprintf("keeps its own time, as ID %d", s.ID)
	case s.Locked:
		return fmt.Sprintf("locked to ID %d, %+.2f ppm from this radio", s.ID, rounded(s.Offset, 2))
	}
	return fmt.Sprintf("lost ID %d; searching again", s.ID)
}

func (e *Event) ssbText() string {
	text := e.SSB.text() + e.levelText()
	if e.Dir == RX {
		text += fmt.Sprintf("  offset %+.2f kHz  sample %d", rounded(e.Quality.CFO/1e3, 2), e.Sample)
	}
	if e.SSB.PhaseTerm == ssb.PhaseOmitted {
		text += "  (no 5.4 phase term)"
	}
	return text
}

func (e *Event) levelText() (text string) {
	if e.Extension.Row > 0 {
		text = fmt.Sprintf("  CPE %d, %.1f µs", e.Extension.Row, e.Extension.Length.Seconds()*1e6)
	}
	if e.Dir == TX {
		return text + "  " + e.Power.text()
	}
	return text + fmt.Sprintf("  SNR %.1f dB", e.Quality.SNR)
}

func (p Power) text() string {
	if p.Relative {
		return fmt.Sprintf("%.1f dB (relative)", p.Each)
	}
	return fmt.Sprintf("%.1f dBm", p.Each)
}

func (s SSB) text() string {
	text := fmt.Sprintf("ID %d  MIB %v  %v  %v", s.ID, s.MIB.In(s.Dialect), s.Numerology, s.Frequency)
	if s.Blocks > 1 {
		text += fmt.Sprint("  ×", s.Blocks)
	}
	if s.Occasion > 0 {
		text += fmt.Sprint("  additional occasion ", s.Occasion)
	}
	if s.MIB.InCoverage() {
		text += "  in coverage"
	}
	if s.MIB.TDD() != nr.NoTDD {
		text += "  TDD " + s.MIB.TDD().String()
	}
	return text
}

func (a Answered) text() string {
	if !a.Known {
		return ""
	}
	return fmt.Sprintf("  for PSSCH %d.%d", a.DFN, a.Slot)
}

func valueText(v feedback.Value) string {
	if v == feedback.ACK || v == feedback.NACK {
		return strings.ToUpper(v.String())
	}
	return v.String()
}
