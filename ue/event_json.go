package ue

import (
	"bytes"
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/phy/sci"
	"github.com/slphy/slphy/sched/feedback"
)

// object writes a JSON object with its keys in the order given.
type object struct {
	text []byte
	err  error
}

func (o *object) key(key string) []byte {
	return append(append(append(o.text, `,"`...), key...), `":`...)
}

// field takes any value. A busy pool gives 40 000 events a second, so theirs have quicker ways.
func field[T any](o *object, key string, value T) {
	encoded, err := json.Marshal(value)
	if err != nil {
		o.err = err
	}
	o.text = append(o.key(key), encoded...)
}

func whole[T ~int | ~int64](o *object, key string, value T) { o.text = appendWhole(o.key(key), value) }

func (o *object) flag(key string, value bool) { o.text = strconv.AppendBool(o.key(key), value) }

// word takes one of our own names, which need no escapes.
func (o *object) word(key, value string) {
	o.text = append(append(append(o.key(key), '"'), value...), '"')
}

// name takes a user's text.
func (o *object) name(key, value string) {
	if strings.Trim(value, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_") == "" {
		o.word(key, value)
	} else {
		field(o, key, value)
	}
}

func (o *object) bits(key string, value *sci.Bits) {
	text := append(o.key(key), '"')
	for _, bit := range value.Slice() {
		text = append(text, '0'+bit)
	}
	text = append(text, '"')
	o.text = text
}

func (o *object) hex(key string, value []byte) {
	o.text = append(appendHex(append(o.key(key), '"'), value), '"')
}

// decimal rounds a value to at most some decimals.
func decimal[T ~float64](o *object, key string, value T, decimals int) {
	if !(math.Abs(float64(value)) < largestFixed) {
		field(o, key, float64(value))
		return
	}
	if o.text = appendFixed(o.key(key), value, decimals); decimals > 0 {
		o.text = bytes.TrimSuffix(bytes.TrimRight(o.text, "0"), []byte("."))
	}
}

// MarshalJSON implements json.Marshaler.
func (e Event) MarshalJSON() ([]byte, error) {
	return e.AppendJSON(make([]byte, 0, 640+2*len(e.PSSCH.Data)))
}

// AppendJSON appends what MarshalJSON returns.
func (e *Event) AppendJSON(dst []byte) ([]byte, error) {
	o := &object{text: dst}
	o.word("type", string(e.Type))
	if e.UE != "" {
		o.name("ue", e.UE)
	}
	if e.aggregated {
		field(o, "carrier", e.Carrier)
	}
	if e.Dir != "" {
		o.word("dir", string(e.Dir))
	}
	if e.Type != EventFault {
		whole(o, "dfn", e.DFN)
		whole(o, "slot", e.Slot)
	}
	whole(o, "sample", e.Sample)
	e.addFields(o)
	o.text[len(dst)] = '{'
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
		whole(o, "cpeNs", e.Extension.Length.Nanoseconds())
	}
	if e.Dir == TX {
		e.Power.addTo(o)
		return
	}
	decimal(o, "snrDb", e.Quality.SNR, 2)
	decimal(o, "rsrpDbfs", e.Quality.RSRP, 2)
	decimal(o, "cfoHz", e.Quality.CFO, 1)
}

func (p Power) addTo(o *object) {
	if decimal(o, "dbm", p.Each, 2); p.Relative {
		field(o, "relative", true)
	}
}

func (s SSB) addTo(o *object) {
	field(o, "slssId", s.ID)
	o.word("mib", s.MIB.In(s.Dialect).String())
	field(o, "inCoverage", s.MIB.InCoverage())
	o.word("tddConfig", s.MIB.TDD().String())
	field(o, "scsHz", s.SCS())
	field(o, "extendedCp", s.ExtendedCP)
	decimal(o, "frequencyHz", s.Frequency, 0)
	o.word("phaseTerm", s.PhaseTerm.String())
	if s.Blocks > 1 {
		field(o, "blocks", s.Blocks)
	}
	if s.Occasion > 0 {
		field(o, "additionalOccasion", s.Occasion)
	}
}

func listOf(s nr.PRBSet) []nr.PRB { return slices.AppendSeq([]nr.PRB{}, s.All()) }

func (p PSFCH) addTo(o *object) {
	whole(o, "symbol", p.Symbol)
	if field(o, "prbs", listOf(p.PRBs)); p.Common.Len() > 0 {
		field(o, "commonPrbs", listOf(p.Common))
	}
	whole(o, "occasion", max(p.Occasion, 1))
	whole(o, "m0", p.M0)
	if p.Value != feedback.None {
		whole(o, "mCS", p.MCS)
	}
	o.word("value", p.Value.String())
	p.Answers.addTo(o)
}

func (a Answered) addTo(o *object) {
	if a.Known {
		whole(o, "psschDfn", a.DFN)
		whole(o, "psschSlot", a.Slot)
		whole(o, "psschSubchannel", a.Subchannel)
		whole(o, "sourceId", a.SourceID)
		o.word("cast", a.Cast.String())
	}
}

func (s Sync) addTo(o *object) {
	state := "lost"
	if s.Locked {
		state = "locked"
	}
	field(o, "state", state)
	o.word("reference", s.Reference.String())
	field(o, "slssId", s.ID)
	decimal(o, "ppm", s.Offset, 3)
}

func (h HARQ) addTo(o *object) {
	o.word("value", h.Value.String())
	h.Answers.addTo(o)
	if h.WholeSlot {
		field(o, "wholeSlot", true)
	}
	if h.Checked {
		o.word("expected", h.Want.String())
	}
}
