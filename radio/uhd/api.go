package uhd

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"structs"
	"sync"

	"github.com/slphy/slphy/radio/internal/native"
)

// The types of uhd/usrp/usrp.h, which are the same from UHD 3.15 on.
type (
	handle uintptr
	status int32

	streamArgs struct {
		_               structs.HostLayout
		cpu, wire, args *byte
		channels        *uint
		count           int32
	}
	streamCommand struct {
		_        structs.HostLayout
		mode     int32
		samples  uint
		now      bool
		seconds  int64
		fraction float64
	}
	tuneRequest struct {
		_         structs.HostLayout
		target    float64
		rfPolicy  int32
		rf        float64
		dspPolicy int32
		dsp       float64
		args      *byte
	}
	tuneResult [5]float64
)

const (
	startContinuous = 97
	stopContinuous  = 111
	policyAuto      = 65
	policyManual    = 77
)

// direction is the functions that receiving and sending each have.
type direction struct {
	name                  string
	channels              func(h handle, n *uint) status
	setRate, setBandwidth func(h handle, v float64, channel uint) status
	rate, frequency       func(h handle, channel uint, v *float64) status
	bandwidths            func(h handle, channel uint, ranges handle) status
	tune                  func(h handle, r *tuneRequest, channel uint, result *tuneResult) status
	setGain               func(h handle, v float64, channel uint, name string) status
	gain                  func(h handle, channel uint, name string, v *float64) status
	gains                 func(h handle, name string, channel uint, ranges handle) status
	setAntenna            func(h handle, name string, channel uint) status
	antenna               func(h handle, channel uint, text *byte, size uint) status
	antennas, sensors     func(h handle, channel uint, list *handle) status
	sensor                func(h handle, name string, channel uint, value *handle) status
	stream                func(h handle, args *streamArgs, streamer handle) status
	streamer              object
}

// source is the functions for the clock's source, or the time's.
type source struct {
	key     string
	set     func(h handle, name string, board uint) status
	get     func(h handle, board uint, text *byte, size uint) status
	offered func(h handle, board uint, list *handle) status
}

// object is the constructor and destructor of a kind of handle.
type object struct{ create, free func(*handle) status }

type api struct {
	path, version string
	rx, tx        direction
	clock, time   source

	list, ranges, value, rxMetadata, asyncMetadata object

	lastError                        func(text *byte, size uint) status
	find                             func(args string, list *handle) status
	open                             func(h *handle, args string) status
	close                            func(h *handle) status
	listSize                         func(list handle, n *uint) status
	listAt                           func(list handle, i uint, text *byte, size uint) status
	rangeStart, rangeStop, rangeStep func(ranges handle, v *float64) status
	valueBool                        func(value handle, v *bool) status
	valueText                        func(value handle, text *byte, size uint) status
	name                             func(h handle, board uint, text *byte, size uint) status
	masterClock                      func(h handle, board uint, v *float64) status
	sensors                          func(h handle, board uint, list *handle) status
	sensor                           func(h handle, name string, board uint, value *handle) status
	now, lastPPS                     func(h handle, board uint, seconds *int64, fraction *float64) status
	setNow, setNextPPS               func(h handle, seconds int64, fraction float64, board uint) status
	command                          func(streamer handle, c *streamCommand) status

	// These are called while streaming.
	recv, rxCode, rxTime                  native.Symbol
	send, makeTxMetadata, freeTxMetadata  native.Symbol
	async, asyncCode, asyncHas, asyncTime native.Symbol
}

const install = "install UHD 3.15 or later (Debian and Ubuntu: apt install uhd-host; macOS: brew install uhd)"

var load = sync.OnceValues(func() (*api, error) {
	// UHD would print a letter for each fault from the streaming thread. They become events instead.
	for key, value := range map[string]string{"UHD_LOG_FASTPATH_DISABLE": "1", "UHD_LOG_CONSOLE_LEVEL": "warning"} {
		if _, set := os.LookupEnv(key); !set {
			_ = os.Setenv(key, value) // fails only for a malformed key
		}
	}
	l, err := native.Load(native.Spec{Name: "uhd", Variable: "SLPHY_UHD_LIBRARY", Install: install})
	if err != nil {
		return nil, err
	}
	a := &api{path: l.Path}
	var version func(text *byte, size uint) status
	native.Bind(l, &version, "uhd_get_version_string")
	a.bind(l)
	if err := l.Err("UHD 3.15 or later, built with its C API"); err != nil {
		return nil, err
	}
	if a.version, err = a.text(version); err == nil && slices.Compare(native.Version(a.version), []int{3, 15}) < 0 {
		err = fmt.Errorf("%s is UHD %s: %s", l.Path, a.version, install)
	}
	return a, err
})

func (a *api) bind(l *native.Library) {
	a.rx.bind(l, "rx")
	a.tx.bind(l, "tx")
	a.clock.bind(l, "clock_source")
	a.time.bind(l, "time_source")
	a.list.bind(l, "string_vector")
	a.ranges.bind(l, "meta_range")
	a.value.bind(l, "sensor_value")
	a.rxMetadata.bind(l, "rx_metadata")
	a.asyncMetadata.bind(l, "async_metadata")
	native.Bind(l, &a.lastError, "uhd_get_last_error")
	native.Bind(l, &a.find, "uhd_usrp_find")
	native.Bind(l, &a.open, "uhd_usrp_make")
	native.Bind(l, &a.close, "uhd_usrp_free")
	native.Bind(l, &a.listSize, "uhd_string_vector_size")
	native.Bind(l, &a.listAt, "uhd_string_vector_at")
	native.Bind(l, &a.rangeStart, "uhd_meta_range_start")
	native.Bind(l, &a.rangeStop, "uhd_meta_range_stop")
	native.Bind(l, &a.rangeStep, "uhd_meta_range_step")
	native.Bind(l, &a.valueBool, "uhd_sensor_value_to_bool")
	native.Bind(l, &a.valueText, "uhd_sensor_value_value")
	native.Bind(l, &a.name, "uhd_usrp_get_mboard_name")
	native.Bind(l, &a.masterClock, "uhd_usrp_get_master_clock_rate")
	native.Bind(l, &a.sensors, "uhd_usrp_get_mboard_sensor_names")
	native.Bind(l, &a.sensor, "uhd_usrp_get_mboard_sensor")
	native.Bind(l, &a.now, "uhd_usrp_get_time_now")
	native.Bind(l, &a.lastPPS, "uhd_usrp_get_time_last_pps")
	native.Bind(l, &a.setNow, "uhd_usrp_set_time_now")
	native.Bind(l, &a.setNextPPS, "uhd_usrp_set_time_next_pps")
	native.Bind(l, &a.command, "uhd_rx_streamer_issue_stream_cmd")
	a.recv, a.rxCode, a.rxTime = l.Symbol("uhd_rx_streamer_recv"), l.Symbol("uhd_rx_metadata_error_code"), l.Symbol("uhd_rx_metadata_time_spec")
	a.send, a.makeTxMetadata, a.freeTxMetadata = l.Symbol("uhd_tx_streamer_send"), l.Symbol("uhd_tx_metadata_make"), l.Symbol("uhd_tx_metadata_free")
	a.async, a.asyncCode = l.Symbol("uhd_tx_streamer_recv_async_msg"), l.Symbol("uhd_async_metadata_event_code")
	a.asyncHas, a.asyncTime = l.Symbol("uhd_async_metadata_has_time_spec"), l.Symbol("uhd_async_metadata_time_spec")
}

func (d *direction) bind(l *native.Library, name string) {
	get, set := "uhd_usrp_get_"+name+"_", "uhd_usrp_set_"+name+"_"
	d.name = name
	d.streamer.bind(l, name+"_streamer")
	native.Bind(l, &d.channels, get+"num_channels")
	native.Bind(l, &d.setRate, set+"rate")
	native.Bind(l, &d.rate, get+"rate")
	native.Bind(l, &d.setBandwidth, set+"bandwidth")
	native.Bind(l, &d.bandwidths, get+"bandwidth_range")
	native.Bind(l, &d.tune, set+"freq")
	native.Bind(l, &d.frequency, get+"freq")
	native.Bind(l, &d.setGain, set+"gain")
	native.Bind(l, &d.gain, get+"gain")
	native.Bind(l, &d.gains, get+"gain_range")
	native.Bind(l, &d.setAntenna, set+"antenna")
	native.Bind(l, &d.antenna, get+"antenna")
	native.Bind(l, &d.antennas, get+"antennas")
	native.Bind(l, &d.sensors, get+"sensor_names")
	native.Bind(l, &d.sensor, get+"sensor")
	native.Bind(l, &d.stream, get+"stream")
}

func (s *source) bind(l *native.Library, key string) {
	s.key = key
	native.Bind(l, &s.set, "uhd_usrp_set_"+key)
	native.Bind(l, &s.get, "uhd_usrp_get_"+key)
	native.Bind(l, &s.offered, "uhd_usrp_get_"+key+"s")
}

func (o *object) bind(l *native.Library, kind string) {
	native.Bind(l, &o.create, "uhd_"+kind+"_make")
	native.Bind(l, &o.free, "uhd_"+kind+"_free")
}

const textSize = 2048

// check turns a status into UHD's own message. Any later call overwrites that, so call it at once.
func (a *api) check(s status) error {
	if s == 0 {
		return nil
	}
	text := make([]byte, textSize+1)
	a.lastError(&text[0], textSize)
	if message := strings.Join(strings.Fields(native.String(&text[0])), " "); message != "None" {
		return errors.New("UHD: " + message)
	}
	return fmt.Errorf("UHD: error %d", s)
}

func (a *api) text(get func(text *byte, size uint) status) (string, error) {
	text := make([]byte, textSize+1)
	err := a.check(get(&text[0], textSize))
	return native.String(&text[0]), err
}

// with lends a new handle to some steps, and stops at the first that fails. The handle is then
// abandoned: a failed read of a sensor has already freed its content, which free would do again.
func (a *api) with(o object, steps ...func(h *handle) status) error {
	var h handle
	if err := a.check(o.create(&h)); err != nil {
		return err
	}
	for _, step := range steps {
		if err := a.check(step(&h)); err != nil {
			return err
		}
	}
	return a.check(o.free(&h))
}

func (a *api) strings(fill func(list *handle) status) (all []string, err error) {
	err = a.with(a.list, fill, func(list *handle) status {
		var n uint
		s, text := a.listSize(*list, &n), make([]byte, textSize+1)
		for i := uint(0); i < n && s == 0; i++ {
			s = a.listAt(*list, i, &text[0], textSize)
			all = append(all, native.String(&text[0]))
		}
		return s
	})
	return all, err
}

func (a *api) span(fill func(ranges handle) status) (low, high, step float64, err error) {
	err = a.with(a.ranges, func(h *handle) status { return fill(*h) }, func(h *handle) status { return a.rangeStart(*h, &low) },
		func(h *handle) status { return a.rangeStop(*h, &high) }, func(h *handle) status { return a.rangeStep(*h, &step) })
	return low, high, step, err
}

func (a *api) flag(read func(value *handle) status) (set bool, err error) {
	err = a.with(a.value, read, func(h *handle) status { return a.valueBool(*h, &set) })
	return set, err
}
