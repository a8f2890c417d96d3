package status

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/slphy/slphy/internal/monitor"
	"github.com/slphy/slphy/sched"
)

// Lines of each kind that a display has room for.
const mostUEs, mostPeers, mostNotices = 6, 6, 3

// style is a parameter of ECMA-48's SGR.
type style string

const (
	plain style = ""
	bold  style = "1"
	bad   style = "31"
	good  style = "32"
	wary  style = "33"
)

type line struct {
	label, text string
	style       style
}

// compose puts the lines that matter most first, as a low window loses the last.
func compose(s *monitor.State, url string) []line {
	clock := fmt.Sprintf("%.1f s", s.Seconds)
	if s.Speed < 1 {
		clock = fmt.Sprintf("%.3f s, %.3g× slowed", s.Seconds, 1/s.Speed)
	}
	all := []line{{"slphy", fmt.Sprintf("%s  %s  %s", s.Name, clock, s.Carrier), bold}}
	if url != "" {
		all = append(all, line{"Page", url, plain})
	}
	return slices.Concat(all, syncLines(s), countLines(s), peerLines(s), noticeLines(s))
}

// section labels the first of some lines, and cuts them to a number.
func section(label string, lines []line, most int) []line {
	if len(lines) > most {
		lines = append(lines[:most-1], line{text: fmt.Sprintf("and %d more", len(lines)-most+1)})
	}
	if len(lines) > 0 {
		lines[0].label = label
	}
	return lines
}

// name starts a line that is about one of several UEs.
func name(u *monitor.Station) string {
	if u.Name == "" {
		return ""
	}
	return fmt.Sprintf("%-8s ", u.Name)
}

func syncLines(s *monitor.State) (all []line) {
	for i := range s.UEs {
		u := &s.UEs[i]
		l := line{text: name(u) + u.SyncText, style: good}
		if u.Sync == monitor.Searching || u.Sync == monitor.Off {
			l.style = wary
		}
		if u.SyncLosses > 0 {
			l.text += fmt.Sprintf(" (%d lost)", u.SyncLosses)
		}
		all = append(all, l)
	}
	return section("Sync", all, mostUEs)
}

func countLines(s *monitor.State) []line {
	total := func(of func(u *monitor.Station) int64) (n int64) {
		for i := range s.UEs {
			n += of(&s.UEs[i])
		}
		return n
	}
	type u = *monitor.Station
	harq := func(value string) int64 { return total(func(u u) int64 { return u.HARQ[value] }) }
	packets := func(outcome string) int64 { return total(func(u u) int64 { return u.Packets[outcome] }) }
	all := []line{
		{"Sent", fmt.Sprintf("%6d S-SSB   %6d PSSCH     %6d PSFCH",
			total(func(u u) int64 { return u.Sent.SSB }), total(func(u u) int64 { return u.Sent.PSSCH }), total(func(u u) int64 { return u.Sent.PSFCH })), plain},
		{"Received", fmt.Sprintf("%6d S-SSB   %6d PSSCH     %6d PSFCH    %6d bad CRC",
			total(func(u u) int64 { return u.Received.SSB }), total(func(u u) int64 { return u.Received.PSSCH }), total(func(u u) int64 { return u.Received.PSFCH }),
			total(func(u u) int64 { return u.CRCFailures })), plain},
		{"HARQ", fmt.Sprintf("%6d ACK     %6d NACK      %6d none     %6d conflict", harq("ack"), harq("nack"), harq("none"), harq("conflict")), plain},
		{"Packets", fmt.Sprintf("%6d arrived %6d completed %6d given up", packets("arrived"), packets("completed"), packets("given_up")), plain},
	}
	if m := s.Margins; m != nil && m.Count > 0 {
		l := line{"Margin", fmt.Sprintf("mean %v, least %v; %d of %d deadlines missed", (m.Sum / time.Duration(m.Count)).Round(time.Microsecond), m.Least.Round(time.Microsecond), m.Missed, m.Count), plain}
		if m.Missed > 0 {
			l.style = bad
		}
		all = append(all, l)
	}
	var faults []string
	for _, kind := range slices.Sorted(maps.Keys(s.UEs[0].Faults)) {
		if n := total(func(u u) int64 { return u.Faults[kind] }); n > 0 {
			faults = append(faults, fmt.Sprint(n, " ", kind))
		}
	}
	if n := total(func(u u) int64 { return u.Drops }); n > 0 {
		faults = append(faults, fmt.Sprint(n, " dropped"))
	}
	if faults == nil {
		return append(all, line{"Faults", "none", plain})
	}
	return append(all, line{"Faults", strings.Join(faults, ", "), bad})
}

func peerLines(s *monitor.State) (all []line) {
	const stale = 2 // seconds
	for i := range s.UEs {
		for _, p := range s.UEs[i].Peers {
			who, level := "PSFCH", fmt.Sprintf("%6.1f dBFS", p.RSRP)
			switch p.Channel {
			case sched.ChannelSSB:
				who = fmt.Sprint("S-SSB ", p.ID)
			case sched.ChannelPSSCH:
				who = "PSSCH " + cmp.Or(p.Name, fmt.Sprint(p.ID))
			default:
			}
			if p.RSRPdBm != nil {
				level = fmt.Sprintf("%6.1f dBm", *p.RSRPdBm)
			}
			text := fmt.Sprintf("%s%-12s RSRP %s  SNR %4.1f dB", name(&s.UEs[i]), who, level, p.SNR)
			if p.Blocks > 0 {
				text += fmt.Sprintf("  BLER %.1f %%", 100*p.BLER)
			}
			if p.Age > stale {
				text += fmt.Sprintf("  %.0f s ago", p.Age)
			}
			all = append(all, line{text: text})
		}
	}
	return section("Peers", all, mostPeers)
}

func noticeLines(s *monitor.State) (all []line) {
	for _, n := range s.Notices[max(len(s.Notices)-mostNotices, 0):] {
		l := line{text: strings.Join(strings.Fields(n.Text), " ")}
		if n.Bad {
			l.style = bad
		}
		all = append(all, l)
	}
	return section("Latest", all, mostNotices)
}
