package hackrf

import (
	"fmt"
	"structs"
	"sync"
	"unsafe"

	"github.com/ebitengine/purego"

	"github.com/slphy/slphy/radio/internal/native"
)

// The types of libhackrf/hackrf.h.
type (
	handle uintptr
	status int32

	usbTransfer struct {
		_             structs.HostLayout
		device        handle
		buffer        *int8
		length, valid int32
		_, _          uintptr
	}
	deviceList struct {
		_       structs.HostLayout
		serials **byte
		ids     *int32
		_       uintptr
		count   int32
	}
	m0State struct {
		_          structs.HostLayout
		_          uint32
		mode       uint32 // 0 is idle
		_          [2]uint32
		shortfalls uint32
		_          [5]uint32
	}
)

const (
	oldFirmware status = -1005

	blockLength = 131072 // samples in one USB transfer
	blocksOnUSB = 4      // transfers that the library keeps in flight
	// inFlight is the samples between the antenna and a callback, the board's own buffer included.
	inFlight = blocksOnUSB*blockLength + 32768
)

type api struct {
	path, version string

	errorName, boardName     func(code int32) string
	list                     func() *deviceList
	freeList                 func(*deviceList)
	open                     func(l *deviceList, i int32, h *handle) status
	close, stopRX, stopTX    func(handle) status
	startRX, startTX         func(h handle, callback uintptr, context handle) status
	enableFlush              func(h handle, callback uintptr, context handle) status
	setRate                  func(handle, float64) status
	setFrequency             func(handle, uint64) status
	filterBelow              func(hz uint32) uint32
	setFilter                func(handle, uint32) status
	setLNA, setVGA, setTxVGA func(handle, uint32) status
	setTxLimit, setRxLimit   func(handle, uint32) status
	setAmp, setBias          func(handle, uint8) status
	setClockOut              func(handle, uint8) status

	// These are called while streaming.
	state, clockIn, streaming native.Symbol
	// Callbacks are never freed, so all boards share them.
	onReceive, onSend, onFlush uintptr
}

const install = "install libhackrf 2022.09 or later (Debian and Ubuntu: apt install hackrf; macOS: brew install hackrf)"

var load = sync.OnceValues(func() (*api, error) {
	l, err := native.Load(native.Spec{Name: "hackrf", Variable: "SLPHY_HACKRF_LIBRARY", Install: install})
	if err != nil {
		return nil, err
	}
	var initialise func() status
	var release func() string
	a := &api{path: l.Path, state: l.Symbol("hackrf_get_m0_state"), clockIn: l.Symbol("hackrf_get_clkin_status")}
	a.streaming = l.Symbol("hackrf_is_streaming")
	native.Bind(l, &initialise, "hackrf_init")
	native.Bind(l, &release, "hackrf_library_release")
	native.Bind(l, &a.errorName, "hackrf_error_name")
	native.Bind(l, &a.boardName, "hackrf_usb_board_id_name")
	native.Bind(l, &a.list, "hackrf_device_list")
	native.Bind(l, &a.freeList, "hackrf_device_list_free")
	native.Bind(l, &a.open, "hackrf_device_list_open")
	native.Bind(l, &a.close, "hackrf_close")
	native.Bind(l, &a.startRX, "hackrf_start_rx")
	native.Bind(l, &a.stopRX, "hackrf_stop_rx")
	native.Bind(l, &a.startTX, "hackrf_start_tx")
	native.Bind(l, &a.stopTX, "hackrf_stop_tx")
	native.Bind(l, &a.enableFlush, "hackrf_enable_tx_flush")
	native.Bind(l, &a.setRate, "hackrf_set_sample_rate")
	native.Bind(l, &a.setFrequency, "hackrf_set_freq")
	native.Bind(l, &a.filterBelow, "hackrf_compute_baseband_filter_bw")
	native.Bind(l, &a.setFilter, "hackrf_set_baseband_filter_bandwidth")
	native.Bind(l, &a.setLNA, "hackrf_set_lna_gain")
	native.Bind(l, &a.setVGA, "hackrf_set_vga_gain")
	native.Bind(l, &a.setTxVGA, "hackrf_set_txvga_gain")
	native.Bind(l, &a.setTxLimit, "hackrf_set_tx_underrun_limit")
	native.Bind(l, &a.setRxLimit, "hackrf_set_rx_overrun_limit")
	native.Bind(l, &a.setAmp, "hackrf_set_amp_enable")
	native.Bind(l, &a.setBias, "hackrf_set_antenna_enable")
	native.Bind(l, &a.setClockOut, "hackrf_set_clkout_enable")
	if err := l.Err("libhackrf 2022.09 or later"); err != nil {
		return nil, err
	}
	if err := a.check(initialise(), "reach USB"); err != nil {
		return nil, err
	}
	a.version = release()
	a.onReceive, a.onSend, a.onFlush = purego.NewCallback(onReceive), purego.NewCallback(onSend), purego.NewCallback(onFlush)
	return a, nil
})

func (a *api) check(s status, doing string) error {
	switch s {
	case 0:
		return nil
	case oldFirmware:
		return fmt.Errorf("the HackRF's firmware is too old to %s: write 2022.09 or later to it with hackrf_spiflash", doing)
	}
	return fmt.Errorf("libhackrf cannot %s: %s", doing, a.errorName(int32(s)))
}

// streams maps a board's handle to its *receiver or *sender.
var streams sync.Map

// The callbacks run on the library's threads, where they must neither wait nor call it. Returning
// anything but 0 ends the stream.

func onReceive(t *usbTransfer) int32 {
	r, ok := streams.Load(t.device)
	if !ok {
		return -1
	}
	r.(*receiver).accept(unsafe.Slice(t.buffer, t.valid))
	return 0
}

func onSend(t *usbTransfer) int32 {
	// The library would keep a shorter length for later transfers, so each is whole.
	t.valid = min(t.length, 2*blockLength)
	if s, ok := streams.Load(t.device); !ok || !s.(*sender).supply(unsafe.Slice(t.buffer, t.valid)) {
		return -1
	}
	return 0
}

func onFlush(h handle, _ int32) {
	if s, ok := streams.Load(h); ok {
		s.(*sender).flushed.Store(true)
	}
}
