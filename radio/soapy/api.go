package soapy

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"structs"
	"sync"
	"unsafe"

	"github.com/slphy/slphy/radio/internal/native"
)

// The types and constants of SoapySDR's C headers.
type (
	handle    uintptr
	status    int32
	direction int32

	keywords struct {
		_            structs.HostLayout
		size         uint
		keys, values **byte
	}
	span struct {
		_               structs.HostLayout
		low, high, step float64
	}
)

const (
	toAir direction = iota
	fromAir
)

const (
	endBurst = 1 << 1
	hasTime  = 1 << 2

	codeTimeout      = -1
	codeStreamError  = -2
	codeCorruption   = -3
	codeOverflow     = -4
	codeNotSupported = -5
	codeTimeError    = -6
	codeUnderflow    = -7
)

type api struct {
	path, version string

	lastError     func() string
	codeName      func(code int32) string
	free          func(unsafe.Pointer)
	freeStrings   func(list ***byte, n uint)
	freeKeywords  func(list *keywords, n uint)
	modules       func(n *uint) **byte
	enumerate     func(args string, n *uint) *keywords
	open          func(args string) handle
	close         func(handle) status
	hardware      func(handle) *byte
	hasTime       func(h handle, what string) bool
	clockSources  func(h handle, n *uint) **byte
	setClock      func(h handle, name string) status
	sensors       func(h handle, n *uint) **byte
	sensor        func(h handle, name string) *byte
	channels      func(h handle, d direction) uint
	fullDuplex    func(h handle, d direction, channel uint) bool
	hasAGC, hasDC func(h handle, d direction, channel uint) bool
	setAGC, setDC func(h handle, d direction, channel uint, automatic bool) status
	antennas      func(h handle, d direction, channel uint, n *uint) **byte
	antenna       func(h handle, d direction, channel uint) *byte
	setAntenna    func(h handle, d direction, channel uint, name string) status
	gains         func(h handle, d direction, channel uint) span
	bandwidths    func(h handle, d direction, channel uint, n *uint) *span
	tune          func(h handle, d direction, channel uint, hz float64, args *keywords) status

	rate, frequency, gain          func(h handle, d direction, channel uint) float64
	setRate, setBandwidth, setGain func(h handle, d direction, channel uint, v float64) status

	setUpStream func(h handle, d direction, format string, channels *uint, n uint, args *keywords) handle
	closeStream func(h, stream handle) status
	mtu         func(h, stream handle) uint
	activate    func(h, stream handle, flags int32, ns int64, n uint) status
	deactivate  func(h, stream handle, flags int32, ns int64) status

	// These are called while streaming.
	read, write, status native.Symbol
}

const install = "install SoapySDR 0.8 and the device's module (Debian and Ubuntu: apt install soapysdr-module-lms7, " +
	"soapysdr-module-bladerf or another; macOS: brew install soapysdr)"

var load = sync.OnceValues(func() (*api, error) {
	l, err := native.Load(native.Spec{Name: "SoapySDR", Variable: "SLPHY_SOAPY_LIBRARY", Install: install})
	if err != nil {
		return nil, err
	}
	var version func() string
	native.Bind(l, &version, "SoapySDR_getAPIVersion")
	a := &api{path: l.Path}
	a.bind(l)
	if err := l.Err("SoapySDR 0.8 or later"); err != nil {
		return nil, err
	}
	// 0.7 has the same names, but setupStream takes other arguments there.
	if a.version = version(); slices.Compare(native.Version(a.version), []int{0, 8}) < 0 {
		return nil, fmt.Errorf("%s is SoapySDR %s: %s", l.Path, a.version, install)
	}
	return a, nil
})

func (a *api) bind(l *native.Library) {
	const device = "SoapySDRDevice_"
	native.Bind(l, &a.codeName, "SoapySDR_errToStr")
	native.Bind(l, &a.free, "SoapySDR_free")
	native.Bind(l, &a.modules, "SoapySDR_listModules")
	native.Bind(l, &a.freeStrings, "SoapySDRStrings_clear")
	native.Bind(l, &a.freeKeywords, "SoapySDRKwargsList_clear")
	native.Bind(l, &a.lastError, device+"lastError")
	native.Bind(l, &a.enumerate, device+"enumerateStrArgs")
	native.Bind(l, &a.open, device+"makeStrArgs")
	native.Bind(l, &a.close, device+"unmake")
	native.Bind(l, &a.hardware, device+"getHardwareKey")
	native.Bind(l, &a.hasTime, device+"hasHardwareTime")
	native.Bind(l, &a.clockSources, device+"listClockSources")
	native.Bind(l, &a.setClock, device+"setClockSource")
	native.Bind(l, &a.sensors, device+"listSensors")
	native.Bind(l, &a.sensor, device+"readSensor")
	native.Bind(l, &a.channels, device+"getNumChannels")
	native.Bind(l, &a.fullDuplex, device+"getFullDuplex")
	native.Bind(l, &a.hasAGC, device+"hasGainMode")
	native.Bind(l, &a.setAGC, device+"setGainMode")
	native.Bind(l, &a.hasDC, device+"hasDCOffsetMode")
	native.Bind(l, &a.setDC, device+"setDCOffsetMode")
	native.Bind(l, &a.antennas, device+"listAntennas")
	native.Bind(l, &a.antenna, device+"getAntenna")
	native.Bind(l, &a.setAntenna, device+"setAntenna")
	native.Bind(l, &a.gains, device+"getGainRange")
	native.Bind(l, &a.gain, device+"getGain")
	native.Bind(l, &a.setGain, device+"setGain")
	native.Bind(l, &a.bandwidths, device+"getBandwidthRange")
	native.Bind(l, &a.setBandwidth, device+"setBandwidth")
	native.Bind(l, &a.tune, device+"setFrequency")
	native.Bind(l, &a.frequency, device+"getFrequency")
	native.Bind(l, &a.rate, device+"getSampleRate")
	native.Bind(l, &a.setRate, device+"setSampleRate")
	native.Bind(l, &a.setUpStream, device+"setupStream")
	native.Bind(l, &a.closeStream, device+"closeStream")
	native.Bind(l, &a.mtu, device+"getStreamMTU")
	native.Bind(l, &a.activate, device+"activateStream")
	native.Bind(l, &a.deactivate, device+"deactivateStream")
	a.read, a.write, a.status = l.Symbol(device+"readStream"), l.Symbol(device+"writeStream"), l.Symbol(device+"readStreamStatus")
}

// do makes a call that can fail. The library keeps its last error for each thread, so the goroutine
// stays on one until it has been read.
func (a *api) do(doing string, call func() status) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	s := call()
	if s == 0 {
		return nil
	}
	if message := a.lastError(); message != "" {
		return errors.New("SoapySDR cannot " + doing + ": " + message)
	}
	return a.failure(doing, int32(s))
}

// create is do for a call that fails by returning no handle.
func (a *api) create(doing string, call func() handle) (h handle, err error) {
	err = a.do(doing, func() status {
		if h = call(); h == 0 {
			return codeNotSupported
		}
		return 0
	})
	return h, err
}

func (a *api) failure(doing string, code int32) error {
	return fmt.Errorf("SoapySDR cannot %s: %s", doing, a.codeName(code))
}

// text copies and frees a string.
func (a *api) text(p *byte) string {
	defer a.free(unsafe.Pointer(p))
	return native.String(p)
}

// strings copies and frees a list.
func (a *api) strings(get func(n *uint) **byte) (all []string) {
	var n uint
	list := get(&n)
	if list == nil {
		return nil
	}
	for _, p := range unsafe.Slice(list, n) {
		all = append(all, native.String(p))
	}
	a.freeStrings(&list, n)
	return all
}

func (a *api) find(args string) (all []map[string]string) {
	var n uint
	list := a.enumerate(args, &n)
	if list == nil {
		return nil
	}
	defer a.freeKeywords(list, n)
	for _, k := range unsafe.Slice(list, n) {
		one := map[string]string{}
		for i, key := range unsafe.Slice(k.keys, k.size) {
			one[native.String(key)] = native.String(unsafe.Slice(k.values, k.size)[i])
		}
		all = append(all, one)
	}
	return all
}
