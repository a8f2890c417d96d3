package radios

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/devargs"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/sched"
)

const instead = "It can listen (--role listen), be a sync source (--role syncref), broadcast, " +
	"and send the PSFCHs of a script, since those are known ahead"

// RequestFor returns what a UE needs of a device.
func RequestFor(c *configs.Config, role configs.Role) radio.Request {
	s := c.Stream()
	r := radio.Request{Centre: s.Centre, Width: s.Width, Rate: s.Rate, Antennas: max(c.Link.Layers, s.Channels)}
	if s.Channels > 1 {
		r.Apart = c.Carriers[0].Carrier.Centre - s.Centre
	}
	if role != configs.RoleListen {
		const calibration = 50 * time.Microsecond // which adds the device's delay to its lead
		r.TxAntennas, r.MaxLead = max(c.Ports(), s.Channels), max(answerLead(c)-calibration, 0)
	}
	return r
}

// gap is the least time from the end of a PSSCH to the start of its PSFCH, or 0 without feedback.
func gap(c *configs.Config) time.Duration {
	if c.Feedback.Period == 0 {
		return 0
	}
	n, slot, symbol := c.Carrier, nr.Slot(c.Feedback.MinGap), c.Carrier.PSFCHSymbol()-1
	t := n.Start(slot, symbol) - n.Extension(c.Feedback.CPE, slot, symbol) - n.Start(0, n.Symbols()-1)
	return time.Duration(t.Seconds() * 1e9).Round(time.Microsecond)
}

// answerLead is the longest lead at which a UE has a PSSCH before it plans the PSFCH: it reads two
// symbols at a time, and a resampler may hold back part of another.
func answerLead(c *configs.Config) time.Duration {
	return max(gap(c)-time.Duration(3e9/c.Carrier.SCS()), 0)
}

// onlyAnswers reports whether a UE has nothing to do but give feedback.
func onlyAnswers(c *configs.Config, role configs.Role) bool {
	return role == configs.RoleUE && c.Feedback.Period > 0 && len(c.Traffic)+len(c.Script.Answer)+len(c.Script.Expect) == 0
}

// CheckRole refuses, before any device is opened, a role that a URI's device can never play. timed
// says that the UE is told its timing.
func CheckRole(uri string, c *configs.Config, role configs.Role, timed bool) error {
	d, options, err := Lookup(uri)
	if err != nil || d.Name != "hackrf" || role == configs.RoleListen {
		return err
	}
	const pair = "a pair, hackrf:tx=SERIAL,rx=SERIAL"
	alone := devargs.Parse(d.Name, options).Text("rx") == ""
	wantsFeedback := func(t sched.Traffic) bool { return t.Cast != nr.Broadcast && !t.Blind && c.Feedback.Period > 0 }
	switch {
	case onlyAnswers(c, role):
		return fmt.Errorf("a HackRF cannot answer a PSSCH within the PSFCH gap of %v, since its samples spend tens of milliseconds on USB, "+
			"and this UE has nothing else to send.\n%s", gap(c), instead)
	case alone && role == configs.RoleUE && !timed:
		return errors.New("one HackRF cannot hear while it sends, so it cannot follow another UE's timing: use --role syncref, or " + pair)
	case alone && (len(c.Script.Expect) > 0 || slices.ContainsFunc(c.Traffic, wantsFeedback)):
		return errors.New("one HackRF cannot hear the feedback that this configuration asks for: broadcast, or set feedback: false in the traffic, or use " + pair)
	}
	return nil
}

// CheckLead refuses a UE that would only answer on a device that is too slow for it. Any other such
// UE earns a warning.
func CheckLead(info radio.Info, c *configs.Config, role configs.Role) (warnings []string, err error) {
	lead := time.Duration(float64(info.Lead) / float64(info.Rate) * 1e9).Round(time.Microsecond)
	if role == configs.RoleListen || info.Deaf || gap(c) == 0 || lead <= answerLead(c)+time.Microsecond {
		return nil, nil
	}
	reason := fmt.Sprintf("this radio needs each burst %v ahead, and to answer a PSSCH within the PSFCH gap that must be %v or less", lead, answerLead(c))
	if onlyAnswers(c, role) {
		return nil, fmt.Errorf("%s; this UE has nothing else to send.\n%s", reason, instead)
	}
	return []string{reason + "; feedback that it owes is reported as drops"}, nil
}
