package analysis

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/slphy/slphy/hwtest"
	"github.com/slphy/slphy/internal/txmeas"
)

// The limits that the standard gives no figure for.
const (
	minAGC       = 60  // per cent; a symbol that loses all of the transient period keeps 70
	maxGuard     = -20 // dBc
	maxExtension = 5   // µs, which tells neighbouring rows apart
)

// unitWrong marks a check that counts its failures.
const unitWrong = "wrong"

// check is one row of the table.
type check struct {
	hwtest.Result
	needs    string // why it is skipped if nothing comes its way
	excerpts *excerpts

	count, failed int
	worst         string // where Value was measured, and what was seen
	hidden        int    // how many measurements could not decide
	why           string // for the last of those
	means         map[string]*mean
	judge         judge // of those
}

// checks is the whole table.
type checks struct {
	all []*check

	evm                                      map[int]*check // by modulation order
	evmSSB, frequency, frequencySync         *check
	timing, leakage, image, inBand, aclr     *check
	agc, guard, extension                    *check
	ssbSlots, ssbPRB, mib, phaseTerm, coding *check
	feedbackSlot, feedbackPRB, feedbackCS    *check

	seen    map[string]int // bursts, by sender
	lastMIB map[string]block
}

func newChecks(pins *excerpts) *checks {
	const rf = "TS 38.101-1 "
	c := &checks{evm: map[int]*check{}, seen: map[string]int{}, lastMIB: map[string]block{}}
	add := func(name, clause, unit string, limit float64, needs string) *check {
		one := &check{Result: hwtest.Result{Name: name, Clause: clause, Unit: unit, Limit: limit}, needs: needs, excerpts: pins, means: map[string]*mean{}}
		c.all = append(c.all, one)
		return one
	}
	for order := 2; order <= 8; order += 2 {
		c.evm[order] = add("evm-"+modulationKeys[order], rf+"6.4E.2.2", "%", 100*txmeas.MaxEVM(order), "no PSSCH has "+modulations[order])
	}
	c.evmSSB = add("evm-ssb", rf+"6.4.2.1", "%", 100*txmeas.MaxEVM(2), "no S-SSB was measured")
	c.frequency = add("frequency", rf+"6.4E.1", "ppm", float64(txmeas.MaxFrequencyError), "no sync source was measured")
	c.frequencySync = add("frequency-sync", rf+"6.4E.1", "ppm", float64(txmeas.MaxFrequencyError), "it needs a sync source, and a burst after it")
	c.timing = add("timing", "TS 38.133 12.2.5", "ns", 0, "it needs a PSSCH or PSFCH, after an S-SSB or another burst")
	const whole = "it needs a decoded S-SSB or PSSCH that is alone in its slot"
	c.leakage = add("carrier-leakage", rf+"6.4E.2.3", "dBc", float64(txmeas.MaxLeakage), whole)
	c.image = add("iq-image", rf+"6.4E.2.4", "dBc", float64(txmeas.MaxImage), whole)
	c.inBand = add("in-band", rf+"6.4E.2.4", "dB", 0, whole+", and leaves PRBs idle")
	c.aclr = add("aclr", rf+"6.5E.2.4", "dB", 0, "it needs a burst that is alone in its symbols")
	c.agc = add("agc-symbol", "TS 38.211 8.3.1.5", "%", minAGC, "no PSSCH or PSFCH was measured")
	c.inBand.AtLeast, c.aclr.AtLeast, c.agc.AtLeast = true, true, true
	c.guard = add("guard-symbol", "TS 38.214 8.1.2.1", "dBc", maxGuard, "no burst was measured")
	c.extension = add("cp-extension", "TS 38.211 5.3.1", "µs", maxExtension, "it needs a burst that has its first symbol, and is alone in it")
	c.phaseTerm = add("phase-term", "TS 38.211 5.4", unitWrong, 0, "no burst tells; at some frequencies the term does not show")
	c.ssbSlots = add("ssb-slots", "TS 38.213 16.1", unitWrong, 0, "no S-SSB was measured")
	c.ssbPRB = add("ssb-prb", "TS 38.213 16.1", unitWrong, 0, "no S-SSB was measured")
	c.mib = add("ssb-mib", "TS 38.213 16.1", unitWrong, 0, "it needs two S-SSBs of one sender, or --start")
	c.coding = add("pssch-coding", "TS 38.211 8.3", unitWrong, 0, "no PSSCH on one port was decoded")
	const answers = "no PSFCH was found"
	c.feedbackSlot = add("psfch-slot", "TS 38.213 16.3.0", unitWrong, 0, answers)
	c.feedbackPRB = add("psfch-prb", "TS 38.213 16.3.0", unitWrong, 0, answers)
	c.feedbackCS = add("psfch-shift", "TS 38.213 16.3.0", unitWrong, 0, answers)
	return c
}

func (c *check) passes(value float64) bool {
	return c.AtLeast && value >= c.Limit || !c.AtLeast && value <= c.Limit
}

// add takes one measurement.
func (c *check) add(b *Burst, value float64, format string, args ...any) {
	if c.count++; c.count == 1 || c.AtLeast && value < c.Value || !c.AtLeast && value > c.Value {
		c.Value, c.worst = value, b.where()+fmt.Sprintf(format, args...)
	}
	if !c.passes(value) {
		c.fail(b)
	}
}

// require takes one yes or no.
func (c *check) require(b *Burst, right bool, format string, args ...any) {
	if c.count++; right {
		return
	}
	if c.fail(b); c.failed == 1 {
		c.worst = b.where() + fmt.Sprintf(format, args...)
	}
	c.Value++
}

func (c *check) fail(b *Burst) {
	const pinned = 2
	if c.failed++; c.failed <= pinned {
		c.excerpts.pin(b.slot)
	}
	if !slices.Contains(b.Fails, c.Name) {
		b.Fails = append(b.Fails, c.Name)
	}
}

// hide takes a measurement that cannot decide.
func (c *check) hide(why string) { c.hidden, c.why = c.hidden+1, why }

const (
	noiseHides = "noise hides the limit"
	collided   = "bursts collided"
)

// addUncertain takes a magnitude with its standard error. It counts where that is small beside the
// limit, or where the value is beyond all doubt.
func (c *check) addUncertain(b *Burst, value, sigma float64, format string, args ...any) {
	const sure = 5
	if value-sure*sigma > c.Limit || value <= c.Limit && 3*sigma < c.Limit {
		c.add(b, value, format, args...)
	} else {
		c.hide(noiseHides)
	}
}

func (c *checks) results(a *Analyser) (all []hwtest.Result) {
	for _, one := range c.all {
		one.concludeMeans()
		switch {
		case a.Config == nil && !slices.Contains([]*check{c.evmSSB, c.frequency, c.guard, c.phaseTerm, c.mib}, one):
			one.needs = "it needs the configuration: give --config"
		case a.SourceID != nil && slices.Contains([]*check{c.evmSSB, c.ssbSlots, c.ssbPRB, c.mib}, one):
			one.needs = "--source-id leaves S-SSBs out"
		case a.SourceID != nil:
			one.needs += fmt.Sprintf("; only source %d is judged", *a.SourceID)
		}
		all = append(all, one.result())
	}
	return all
}

func (c *check) result() hwtest.Result {
	r := c.Result
	switch {
	case c.count == 0:
		return hwtest.Result{Name: r.Name, Clause: r.Clause, Verdict: hwtest.Skip, Detail: cmp.Or(c.why, c.needs)}
	case c.Unit == unitWrong && c.failed == 0:
		r.Verdict, r.Detail = hwtest.Pass, fmt.Sprintf("%d of %[1]d right", c.count)
	case c.Unit == unitWrong:
		r.Verdict, r.Detail = hwtest.Fail, fmt.Sprintf("%d of %d wrong, first %s", c.failed, c.count, c.worst)
	case c.failed == 0:
		r.Verdict, r.Detail = hwtest.Pass, fmt.Sprintf("worst of %d: %s", c.count, c.worst)
	default:
		r.Verdict, r.Detail = hwtest.Fail, fmt.Sprintf("%d of %d fail, worst %s", c.failed, c.count, c.worst)
	}
	if c.count == 1 {
		r.Detail = cmp.Or(c.worst, r.Detail)
	}
	if c.hidden > 0 {
		r.Detail += fmt.Sprintf("; %d not judged: %s", c.hidden, c.why)
	}
	return r
}

// Names returns those of the checks, in order.
func Names() (names []string) {
	for _, c := range newChecks(nil).all {
		names = append(names, c.Name)
	}
	return names
}
