package ue

import (
	"encoding/json"
	"math"
	"slices"
	"strconv"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/feedback"
)

// object writes a JSON object with its keys in the order given.
type object struct {
	text []byte
	err  error
}

func field[T any](o *object, key string, value T) {
	o.text = append(append(append(o.text, `,"`...), key...), `":`...)
	// A busy pool gives 40 000 events a second, so the commonest types go around the encoder.
	switch v := any(value).(type) {
	case int:
		o.text = strconv.AppendInt(o.text, int64(v), 10)
		return
	case bool:
		o.text = strconv.AppendBool(o.text, v)
		return
	case float64:
		if math.Abs(v) < 1e21 {
			o.text = strconv.AppendFloat(o.text, v, 'f', -1, 64)
			return
		}
	case string:
		if isPlain(v) {
			o.text = append(append(append(o.text, '"'), v...), '"')
			return
		}
	}
	encoded, err := json.Marshal(value)
	if err != nil {
		o.err = err
	}
	o.text = append(o.text, encoded...)
}

// isPlain reports whether a text has only characters that need no escape.
func isPlain(text string) bool {
	for i := range len(text) {
		if c := text[i]; c-'0' > 9 && c|0x20-'a' > 25 && c != '-' {
			return false
		}
	}
	return true
}

func rounded[T ~float64](v T, decimals int) float64 {
	scale := math.Pow10(decimals)
	return math.Round(float64(v)*scale)/scale + 0 // adding zero turns −0 into 0
}

// MarshalJSON implements json.Marshaler.
func (e Event) MarshalJSON() ([]byte, error) {
	o := &object{text: make([]byte, 0, 640+2*len(e.PSSCH.Data))}
	field(o, "type", e.Type)
	if e.UE != "" {
		field(o, "ue", e.UE)
	}
	if e.aggregated {
		field(o, "carrier", e.Carrier)
	}
	if e.Dir != "" {
		field(o, "dir", e.Dir)
	}
	if e.Type != EventFault {
		field(o, "dfn", e.DFN)
		field(o, "slot", e.Slot)
	}
	field(o, "sample", e.Sample)
	e.addFields(o)
	o.text[0] = '{'
	return append(o.text, '}'), o.err
}

func (e *Event) addFields(o *object) {
	switch e.Type {
	case EventSSB:
		e.SSB.addTo(o)
		e.addLevel(o)
	case EventPSFCH:
		if e.PSFCH.addTo(o); e.PSFCH.Value != feedback.None {
			e.addLevel(o)
		}
	case EventPSCCH:
		e.PSCCH.addTo(o)
		e.addLevel(o)
	case EventPSSCH:
		e.addPSSCH(o)
		e.addLevel(o)
	case EventPacket:
		e.Packet.addTo(o, e.Dir)
	case EventSync:
		e.Sync.addTo(o)
	case EventHARQ:
		e.HARQ.addTo(o)
	case EventPower:
		field(o, "channel", e.Power.Channel)
		e.Power.addTo(o)
		if field(o, "count", e.Power.Count); e.Power.Limit != "" {
			field(o, "reason", e.Power.Limit)
		}
	case EventDrop:
		field(o, "channel", e.Power.Channel)
		field(o, "reason", e.Reason)
	case EventFault:
		if e.Fault != "" {
			field(o, "kind", e.Fault)
		}
		field(o, "reason", e.Reason)
	case EventSelect:
		e.Selection.addTo(o)
	case EventCoordination:
		addCoordination(o, &e.Coordination)
	case EventAccess:
		addAccess(o, &e.Access)
	case EventGrant:
		addGrant(o, &e.Grant)
	case EventUplinkReport:
		addReport(o, &e.Report)
	}
}

func (e *Event) addLevel(o *object) {
	if e.Extension.Known {
		field(o, "cpe", e.Extension.Row)
		field(o, "cpeNs", e.Extension.Length.Nanoseconds())
	}
	if e.Dir == TX {
		e.Power.addTo(o)
		return
	}
	field(o, "snrDb", rounded(e.Quality.SNR, 2))
	field(o, "rsrpDbfs", rounded(e.Quality.RSRP, 2))
	field(o, "cfoHz", rounded(e.Quality.CFO, 1))
}

func (p Power) addTo(o *object) {
	if field(o, "dbm", rounded(p.Each, 2)); p.Relative {
		field(o, "relative", true)
	}
}

func (s SSB) addTo(o *object) {
	field(o, "slssId", s.ID)
	field(o, "mib", s.MIB.In(s.Dialect).String())
	field(o, "inCoverage", s.MIB.InCoverage())
	field(o, "tddConfig", s.MIB.TDD().String())
	field(o, "scsHz", s.SCS())
	field(o, "extendedCp", s.ExtendedCP)
	field(o, "frequencyHz", rounded(s.Frequency, 0))
	field(o, "phaseTerm", s.PhaseTerm.String())
	if s.Blocks > 1 {
		field(o, "blocks", s.Blocks)
	}
	if s.Occasion > 0 {
		field(o, "additionalOccasion", s.Occasion)
	}
}

func listOf(s nr.PRBSet) []nr.PRB { return slices.AppendSeq([]nr.PRB{}, s.All()) }

func (p PSFCH) addTo(o *object) {
	field(o, "symbol", p.Symbol)
	if field(o, "prbs", listOf(p.PRBs)); p.Common.Len() > 0 {
		field(o, "commonPrbs", listOf(p.Common))
	}
	field(o, "occasion", max(p.Occasion, 1))
	field(o, "m0", p.M0)
	if p.Value != feedback.None {
		field(o, "mCS", p.MCS)
	}
	field(o, "value", p.Value.String())
	p.Answers.addTo(o)
}

func (a Answered) addTo(o *object) {
	if a.Known {
		field(o, "psschDfn", a.DFN)
		field(o, "psschSlot", a.Slot)
		field(o, "psschSubchannel", a.Subchannel)
		field(o, "sourceId", a.SourceID)
		field(o, "cast", a.Cast.String())
	}
}

func (s Sync) addTo(o *object) {
	state := "lost"
	if s.Locked {
		state = "locked"
	}
	field(o, "state", state)
	field(o, "reference", s.Reference.String())
	field(o, "slssId", s.ID)
	field(o, "ppm", rounded(s.Offset, 3))
}

func (h HARQ) addTo(o *object) {
	field(o, "value", h.Value.String())
	h.Answers.addTo(o)
	if h.WholeSlot {
		field(o, "wholeSlot", true)
	}
	if h.Checked {
		field(o, "expected", h.Want.String())
	}
}
