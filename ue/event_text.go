package ue

import (
	"fmt"
	"strings"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ssb"
	"github.com/slphy/slphy/sched/feedback"
)

func (e Event) String() string {
	when, name, detail := fmt.Sprintf("%4d.%-2d", e.DFN, e.Slot), string(e.Type), e.Reason
	switch e.Type {
	case EventSSB:
		name, detail = "S-SSB", e.SSB.text()+e.levelText()
		if e.Dir == RX {
			detail += fmt.Sprintf("  offset %+.2f kHz  sample %d", rounded(e.Quality.CFO/1e3, 2), e.Sample)
		}
		if e.SSB.PhaseTerm == ssb.PhaseOmitted {
			detail += "  (no 5.4 phase term)"
		}
	case EventPSFCH:
		p := e.PSFCH
		name, detail = "PSFCH", fmt.Sprintf("%-4s  PRB %v  m0 %d%s%s", valueText(p.Value), p.PRBs, p.M0, p.Answers.text(), e.levelText())
	case EventPSCCH:
		name, detail = "PSCCH", e.PSCCH.text()+e.levelText()
	case EventPSSCH:
		name, detail = "PSSCH", e.psschText()
	case EventPacket:
		detail = e.Packet.text(e.Dir)
	case EventSync:
		detail = fmt.Sprintf("lost ID %d; searching again", e.Sync.ID)
		if e.Sync.Locked {
			detail = fmt.Sprintf("locked to ID %d, %+.2f ppm from this radio", e.Sync.ID, rounded(e.Sync.Offset, 2))
		}
	case EventHARQ:
		name, detail = "HARQ", fmt.Sprintf("%-4s%s", valueText(e.HARQ.Value), e.HARQ.Answers.text())
		if e.HARQ.Wrong() {
			detail += ", but the script expects " + valueText(e.HARQ.Want)
		}
	case EventPower:
		detail = fmt.Sprintf("%d %s at %s", e.Power.Count, strings.ToUpper(string(e.Power.Channel)), e.Power.text())
	case EventDrop:
		detail = strings.ToUpper(string(e.Power.Channel)) + ": " + e.Reason
	case EventFault:
		when, detail = "", fmt.Sprintf("at sample %d: %s", e.Sample, e.Reason)
	}
	who := ""
	if e.UE != "" {
		who = fmt.Sprintf("%-8s ", e.UE)
	}
	return fmt.Sprintf("%7s  %s%-2s %-6s %s", when, who, e.Dir, name, detail)
}

func (e *Event) levelText() string {
	if e.Dir == TX {
		return "  " + e.Power.text()
	}
	return fmt.Sprintf("  SNR %.1f dB", e.Quality.SNR)
}

func (p Power) text() string {
	if p.Relative {
		return fmt.Sprintf("%.1f dB (relative)", p.Each)
	}
	return fmt.Sprintf("%.1f dBm", p.Each)
}

func (s SSB) text() string {
	text := fmt.Sprintf("ID %d  MIB %v  %v  %v", s.ID, s.MIB, s.Numerology, s.Frequency)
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
