package configs

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/phy/nr"
	"github.com/slphy/slphy/sched/mac"
)

const maxUEs, maxInterferers = 64, 8

// Role is what a UE does about timing, and whether it sends.
type Role string

// The roles.
const (
	RoleSyncRef Role = "syncref" // keeps its own time and sends S-SSBs
	RoleUE      Role = "ue"      // follows a sync source
	RoleListen  Role = "listen"  // reports all that it hears, and never sends
)

// ParseRole reads a role's name.
func ParseRole(name string) (Role, error) {
	roles := []Role{RoleSyncRef, RoleUE, RoleListen}
	if i := slices.Index(roles, Role(fold(name))); i >= 0 {
		return roles[i], nil
	}
	return "", fmt.Errorf("%q is not one of syncref, ue, listen", name)
}

// Scenario is several UEs on the simulated air.
type Scenario struct {
	Description string
	Duration    time.Duration
	// SNR is the Es/N0 of an S-SSB that is sent at the first UE's power class, over a link with no
	// loss of its own.
	SNR         nr.DB
	Fading      dsp.Fading // of every link that names none
	UEs         []ScenarioUE
	Links       []ScenarioLink
	Interferers []Interferer
	Warnings    []string
}

// Interferer sends bursts of noise, as a Wi-Fi network that does not listen would. Their lengths and
// the gaps between them are drawn evenly from half to one and a half times their means.
type Interferer struct {
	Level         nr.DBm // at each UE
	Centre, Width nr.Hz
	Burst, Gap    time.Duration
	Start, Stop   time.Duration
}

// ScenarioUE is one UE of a scenario.
type ScenarioUE struct {
	Name        string
	Role        Role
	Error       dsp.PPM
	GNSS        bool          // its clock is true, and knows the time
	Antennas    int           // that receive
	Start, Stop time.Duration // Stop is 0 for a UE that stays on
	Config      *Config
}

// ScenarioLink is the channel between two UEs, in both directions.
type ScenarioLink struct {
	Between [2]int // indexes into UEs
	Loss    nr.DB
	Delay   time.Duration
	Fading  dsp.Fading
}

// Scenarios lists the embedded scenarios.
func Scenarios() []string { return embeddedNames("scenarios") }

// LoadScenario reads an embedded scenario or a file. config, if not empty, takes the place of the
// configuration that it names, and sets override parameters of every UE.
func LoadScenario(source, config string, sets ...string) (*Scenario, error) {
	root, dir, err := open("scenarios", source, ".")
	if err != nil {
		return nil, err
	}
	return readScenario(root, dir, config, sets)
}

var channel = parsed("AWGN, or TDLA30, TDLB100 or TDLC300 with a Doppler shift in Hz, as in TDLA30-1400", dsp.ParseFading)

// ownLists are parameters that a UE may have beside its set.
var ownLists = []string{"timetable", "grants", "baseStation"}

var ueName = grammar[string]{"1 to 24 letters, digits, - or _", func(text string) (string, bool) {
	return text, regexp.MustCompile(`^[\pL\pN_-]{1,24}$`).MatchString(text)
}}

func readScenario(root *node, dir, config string, sets []string) (*Scenario, error) {
	r := &report{}
	if err := r.checkVersion(root); err != nil {
		return nil, err
	}
	f := r.fieldsOf(root, "version", "description", "duration", "config", "set", "snr", "channel", "ues", "links", "interferers")
	s := &Scenario{
		Description: read(f, "description", anyText, ""),
		Duration:    read(f, "duration", duration, time.Second),
		SNR:         read(f, "snr", between[nr.DB](-40, 100, "dB"), 20),
		Fading:      read(f, "channel", channel, dsp.Fading{}),
	}
	if named := read(f, "config", anyText, DefaultPreset); config == "" {
		config = named
	} else {
		dir = "."
	}
	for i, u := range f.entries("ues", maxUEs, with(ownLists, "name", "role", "ppm", "gnss", "start", "stop", "antennas", "set", "script", "traffic")...) {
		if len(r.errs) == maxProblems {
			return nil, r.err()
		}
		layers := newSettings(r)
		if err := layers.addSource(config, dir, 0); err != nil {
			return nil, err
		}
		for _, set := range []*node{f.get("set"), u.get("set")} {
			layers.addLayer(r.mapping(cmp.Or(set, &node{})))
		}
		for _, name := range ownLists {
			if n := u.get(name); n != nil {
				layers.addLayer([]*node{n})
			}
		}
		layers.takeLists(u)
		layers.addFlags(sets)
		layers.defaultID = mac.ID(i + 1)
		s.addUE(u, fmt.Sprint("ue", i+1), layers.build())
	}
	if len(s.UEs) == 0 {
		f.rule([]string{"ues"}, "a scenario needs ues, a list of 1 to %d UEs", maxUEs)
	}
	for _, l := range f.entries("links", maxUEs*maxUEs/2, "between", "loss", "delay", "channel") {
		s.addLink(l)
	}
	for _, i := range f.entries("interferers", maxInterferers, "level", "frequency", "bandwidth", "burst", "gap", "start", "stop") {
		s.addInterferer(i)
	}
	if err := r.err(); err != nil {
		return nil, err
	}
	s.Warnings = r.warnings
	return s, nil
}

func (s *Scenario) addUE(f *fields, name string, c *Config) {
	u := ScenarioUE{
		Name:     read(f, "name", ueName, name),
		Role:     read(f, "role", parsed("syncref, ue, listen", ParseRole), RoleUE),
		Error:    read(f, "ppm", between[dsp.PPM](-100, 100, "ppm"), 0),
		Start:    read(f, "start", duration, 0),
		Stop:     read(f, "stop", duration, 0),
		Antennas: read(f, "antennas", oneOf(1, 2), 1),
		GNSS:     read(f, "gnss", boolean, false),
		Config:   c,
	}
	if u.GNSS && u.Error != 0 {
		f.rule([]string{"ppm", "gnss"}, "GNSS disciplines the oscillator, so ppm must be 0")
	}
	if slices.ContainsFunc(s.UEs, func(other ScenarioUE) bool { return other.Name == u.Name }) {
		f.rule([]string{"name"}, "two UEs are named %s", u.Name)
	}
	if f.has("stop") && u.Stop <= u.Start {
		f.rule([]string{"stop", "start"}, "stop is %v; allowed: a time after start, %v", u.Stop, u.Start)
	}
	if len(s.UEs) > 0 && len(f.errs) == 0 {
		if first, own := s.UEs[0].Config.Stream(), c.Stream(); own.Centre != first.Centre || own.Rate != first.Rate || own.Channels != first.Channels {
			f.rule([]string{"set"}, "%s has another carrier than %s; all UEs share one centre frequency and sample rate", u.Name, s.UEs[0].Name)
		}
	}
	s.UEs = append(s.UEs, u)
}

func (s *Scenario) addLink(f *fields) {
	var names []string
	for _, u := range s.UEs {
		names = append(names, u.Name)
	}
	l := ScenarioLink{Loss: read(f, "loss", between[nr.DB](-40, 300, "dB"), 0), Delay: read(f, "delay", duration, 0)}
	l.Fading = read(f, "channel", channel, s.Fading)
	if l.Delay > time.Millisecond {
		f.refuse("delay", f.get("delay"), "up to 1ms")
	}
	copy(l.Between[:], readList(f, "between", word(names...), 2, 2))
	if l.Between[0] == l.Between[1] {
		f.rule([]string{"between"}, "a link needs between: [NAME, NAME], with two different UEs")
	}
	s.Links = append(s.Links, l)
}

func (s *Scenario) addInterferer(f *fields) {
	if len(f.errs) > 0 {
		return
	}
	stream := s.UEs[0].Config.Stream()
	i := Interferer{
		Level: read(f, "level", between[nr.DBm](-130, 0, "dBm"), -55), Centre: read(f, "frequency", frequency, stream.Centre), Width: read(f, "bandwidth", frequency, min(18e6, stream.Width)),
		Burst: read(f, "burst", duration, time.Millisecond), Gap: read(f, "gap", duration, 2*time.Millisecond), Start: read(f, "start", duration, 0), Stop: read(f, "stop", duration, 0),
	}
	if max(i.Centre-stream.Centre, stream.Centre-i.Centre)+i.Width/2 > 0.45*stream.Rate {
		f.rule([]string{"frequency", "bandwidth"}, "the interferer must lie within %v of %v", 0.45*stream.Rate, stream.Centre)
	}
	if i.Burst < 10*time.Microsecond {
		f.refuse("burst", f.get("burst"), "10us or more")
	}
	s.Interferers = append(s.Interferers, i)
}
