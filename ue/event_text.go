package ue

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/ssb"
	"github.com/slphy/slphy/sched/feedback"
	"github.com/slphy/slphy/sched/syncref"
)

// line is a readable event, built without allocating for those of a busy pool.
type line []byte

func (l line) add(text string) line                { return append(l, text...) }
func (l line) number(label string, v int) line     { return appendWhole(l.add(label), v) }
func (l line) tenths(label string, v float64) line { return appendFixed(l.add(label), v, 1) }

// column adds a text, and spaces up to a width and one more.
func (l line) column(text string, width int) line {
	return l.add(text).add("         "[:1+max(width-utf8.RuneCountInString(text), 0)])
}

func (e Event) String() string { return string(e.AppendString(make([]byte, 0, 128))) }

// AppendString appends what String returns.
func (e *Event) AppendString(dst []byte) []byte {
	l := line(dst).heading(e)
	switch e.Type {
	case EventPSCCH:
		return l.column("PSCCH", nameWidth).pscch(&e.PSCCH).level(e)
	case EventPSSCH:
		return l.column("PSSCH", nameWidth).pssch(e)
	default:
		name, detail := e.text()
		return l.column(name, nameWidth).add(detail)
	}
}

const nameWidth = 6

// heading says when, who and which way.
func (l line) heading(e *Event) line {
	const whenWidth = 9
	end := len(l) + whenWidth
	if e.Type != EventFault {
		for limit := 1000; limit > max(e.DFN, 1); limit /= 10 {
			l = l.add(" ")
		}
		l = l.number("", e.DFN).number(".", e.Slot).add("  ")
	}
	for len(l) < end {
		l = l.add(" ")
	}
	if e.UE != "" {
		l = l.column(e.UE, 8)
	}
	if e.aggregated {
		l = l.number("c", e.Carrier).add(" ")
	}
	return l.column(string(e.Dir), 2)
}

func (e *Event) text() (name, detail string) {
	name = string(e.Type)
	switch e.Type {
	case EventSSB:
		name, detail = "S-SSB", e.ssbText()
	case EventPSFCH:
		p := e.PSFCH
		name, detail = "PSFCH", fmt.Sprintf("%-4s  PRB %v  m0 %d%s%s", valueText(p.Value), p.PRBs, p.M0, p.Answers.text(), e.levelText())
		if p.Occasion > 1 {
			detail += fmt.Sprint("  occasion ", p.Occasion)
		}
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
		detail = fmt.Sprintf("at sample %d: %s", e.Sample, e.Reason)
	default:
		return e.decisionText()
	}
	return name, detail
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

func (e *Event) levelText() string { return string(line(nil).level(e)) }

func (l line) level(e *Event) line {
	if e.Extension.Row > 0 {
		l = l.number("  CPE ", int(e.Extension.Row)).tenths(", ", e.Extension.Length.Seconds()*1e6).add(" µs")
	}
	if e.Dir == TX {
		return l.add("  ").add(e.Power.text())
	}
	return l.tenths("  SNR ", float64(e.Quality.SNR)).add(" dB")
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
