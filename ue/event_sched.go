package ue

import (
	"fmt"
	"strings"
	"time"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched"
	"github.com/slphy/slphy/sched/access"
	"github.com/slphy/slphy/sched/harq"
	"github.com/slphy/slphy/sched/uplink"
)

// Selection is a selection of resources in mode 2.
type Selection struct {
	harq.Selection
	DFN, Slot int // of its first resource
}

// observer turns the scheduler's decisions into events.
type observer struct{ *link }

func (o observer) Ended(e sched.Ended) {
	o.emitIn(o.current, &Event{Type: EventPacket, Dir: TX, Packet: Delivery{o.config.Link.ID, e}})
}

func (o observer) Selected(h harq.Selection) {
	s := Selection{Selection: h}
	s.DFN, s.Slot = o.clock.Split(h.Slot)
	o.emitIn(o.current, &Event{Type: EventSelect, Dir: TX, Selection: s})
}

func (o observer) Coordinated(c sched.Coordination) {
	e := Event{Type: EventCoordination, Dir: TX, Coordination: c}
	if c.Step == sched.Takes {
		e.Dir = RX
	}
	o.emitIn(o.current, &e)
}

func (o observer) Granted(g sched.Granted) {
	o.emitIn(o.current, &Event{Type: EventGrant, Dir: RX, Grant: g})
}

func (o observer) Reported(r uplink.Report) {
	o.emitIn(o.current, &Event{Type: EventUplinkReport, Dir: TX, Report: r})
}

func (s *Selection) addTo(o *object) {
	field(o, "reason", s.Cause)
	field(o, "resources", s.Count)
	field(o, "preferred", s.Preferred)
	field(o, "candidates", s.Left)
	field(o, "total", s.Total)
	field(o, "raisedDb", s.Raised)
	field(o, "firstDfn", s.DFN)
	field(o, "firstSlot", s.Slot)
	field(o, "subchannel", s.Subchannel)
}

func (s *Selection) text() string {
	text := fmt.Sprintf("%d from %d.%d on, among %d of %d", s.Count, s.DFN, s.Slot, s.Left, s.Total)
	if s.Raised > 0 {
		text += fmt.Sprintf(" with the thresholds up %g dB", s.Raised)
	}
	if s.Preferred > 0 {
		text += fmt.Sprintf(", %d as the peer prefers", s.Preferred)
	}
	return text + ", for " + string(s.Cause)
}

func addCoordination(o *object, c *sched.Coordination) {
	field(o, "step", c.Step)
	if field(o, "peer", c.Peer); c.Step == sched.FindsConflict {
		field(o, "reason", c.Cause)
		return
	}
	field(o, "setType", c.Type.String())
	field(o, "resources", c.Count)
}

func coordinationText(c *sched.Coordination) string {
	switch c.Step {
	case sched.Asks:
		return fmt.Sprintf("asks %d for a %v set", c.Peer, c.Type)
	case sched.Gives:
		return fmt.Sprintf("gives %d a %v set of %d", c.Peer, c.Type, c.Count)
	case sched.Takes:
		return fmt.Sprintf("has a %v set of %d from %d", c.Type, c.Count, c.Peer)
	default:
		return fmt.Sprintf("will tell %d of a conflict: %s", c.Peer, c.Cause)
	}
}

var occupancies = [...]string{access.Outside: "new", access.Own: "own", access.Borrowed: "shared"}

func members(sets access.RBSets) []int {
	all := []int{}
	for k := range nr.MaxRBSets {
		if nr.RBSetMask(sets).Has(k) {
			all = append(all, k)
		}
	}
	return all
}

func addAccess(o *object, a *sched.Attempt) {
	field(o, "channel", a.Channel)
	field(o, "ok", a.Err == nil)
	field(o, "procedure", a.Type.String())
	field(o, "occupancy", occupancies[a.Within])
	field(o, "symbol", a.Symbol)
	field(o, "cpe", a.CPE)
	field(o, "rbSets", members(a.Won))
	field(o, "failedRbSets", members(a.Failed))
	if field(o, "ageNs", a.Age.Duration().Nanoseconds()); a.Err != nil {
		field(o, "reason", a.Err.Error())
	}
}

func accessText(a *sched.Attempt) string {
	text := fmt.Sprintf("%s at symbol %d: Type %v", strings.ToUpper(string(a.Channel)), a.Symbol, a.Type)
	if a.Type == access.Continued {
		text = strings.Replace(text, "Type continued", "no sensing", 1)
	}
	if age := a.Age.Duration(); age >= 5*time.Microsecond {
		text += fmt.Sprintf(", decided %v before", age.Round(time.Microsecond))
	}
	if a.Err != nil {
		return text + " failed"
	}
	return fmt.Sprintf("%s, in a %s occupancy", text, strings.Replace(occupancies[a.Within], "own", "continued", 1))
}

func addGrant(o *object, g *sched.Granted) {
	type resource struct {
		Slot       nr.Slot `json:"slot"`
		Subchannel int     `json:"subchannel"`
		RBSet      int     `json:"rbSet,omitempty"`
	}
	resources := []resource{}
	for _, r := range g.Resources[:g.Count] {
		resources = append(resources, resource{r.Slot, r.Subchannel, r.RBSet})
	}
	field(o, "used", g.Err == nil)
	field(o, "process", g.Process)
	field(o, "new", g.New)
	field(o, "subchannels", g.Subchannels)
	if field(o, "resources", resources); g.Periodic {
		field(o, "configIndex", g.ConfigIndex)
	}
	if g.Reported {
		field(o, "uplinkSlot", g.ReportSlot)
	}
	if g.Err != nil {
		field(o, "reason", g.Err.Error())
	}
}

func grantText(g *sched.Granted) string {
	if g.Count == 0 {
		return fmt.Sprintf("refused: %v", g.Err)
	}
	text := fmt.Sprintf("process %d  %s  %d resource(s) of %d sub-ch", g.Process, map[bool]string{true: "new block", false: "retransmission"}[g.New], g.Count, g.Subchannels)
	if g.Reported {
		text += fmt.Sprintf("  report in uplink slot %d", g.ReportSlot)
	}
	if g.Err != nil {
		text += fmt.Sprintf("  unused: %v", g.Err)
	}
	return text
}

func addReport(o *object, r *uplink.Report) {
	field(o, "bits", r.Bits.String())
	field(o, "uplinkSlot", r.Slot)
	field(o, "priority", r.Priority)
	if r.OnPUSCH {
		field(o, "channel", "pusch")
	} else {
		field(o, "channel", "pucch")
		field(o, "resourceSet", r.Set)
		field(o, "resource", r.PUCCH.ID)
		field(o, "format", r.PUCCH.Format)
	}
	if field(o, "sent", r.Err == nil); r.Err != nil {
		field(o, "reason", r.Err.Error())
	}
}

func reportText(r *uplink.Report) string {
	text := fmt.Sprintf("%v  uplink slot %d  priority %d  PUCCH %d, format %d", r.Bits, r.Slot, r.Priority, r.PUCCH.ID, r.PUCCH.Format)
	if r.OnPUSCH {
		text = fmt.Sprintf("%v  uplink slot %d  priority %d  on a PUSCH", r.Bits, r.Slot, r.Priority)
	}
	if r.Err != nil {
		text += fmt.Sprintf("  not sent: %v", r.Err)
	}
	return text
}
