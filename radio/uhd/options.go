package uhd

import (
	"cmp"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/internal/devargs"
	"github.com/slphy/slphy/radio/internal/stream"
)

const (
	internal = "internal"
	gpsdo    = "gpsdo"
)

type options struct {
	vendor                  []string
	masterClock, rate       *dsp.Hz
	loOffset                *dsp.Hz
	rxGain, txGain          *dsp.DB
	rxAntenna, txAntenna    string
	channel                 uint
	clockSource, timeSource string
	lead                    *time.Duration
	lockTimeout, pad        time.Duration
}

func parse(text string) (options, error) {
	a := devargs.Parse("uhd", text)
	o := options{
		vendor: a.Vendor("type", "serial", "name", "product", "addr", "second_addr", "mgmt_addr", "resource", "fpga",
			"num_recv_frames", "num_send_frames", "recv_frame_size", "send_frame_size"),
		masterClock: a.Hz("master_clock_rate", dsp.MHz, 2000*dsp.MHz),
		rate:        a.Hz("rate", dsp.MHz, 500*dsp.MHz),
		loOffset:    a.Hz("lo_offset", -200*dsp.MHz, 200*dsp.MHz),
		rxGain:      a.Gain("rx_gain"),
		txGain:      a.Gain("tx_gain"),
		rxAntenna:   a.Text("rx_antenna"),
		txAntenna:   a.Text("tx_antenna"),
		clockSource: a.Word("clock_source", internal, "external", gpsdo),
		timeSource:  a.Word("time_source", internal, "external", gpsdo),
		lockTimeout: devargs.Or(a.Duration("lock_timeout", time.Hour), 30*time.Second),
		lead:        a.Duration("lead", 100*time.Millisecond),
		pad:         devargs.Or(a.Duration("pad", 200*time.Microsecond), stream.DefaultPad),
	}
	if channel := a.Word("channel", "0", "1", "2", "3"); channel != "" {
		o.channel = uint(channel[0] - '0')
	}
	// A GPSDO gives both, unless told otherwise.
	fallback := internal
	if o.clockSource == gpsdo || o.timeSource == gpsdo {
		fallback = gpsdo
	}
	o.clockSource, o.timeSource = cmp.Or(o.clockSource, fallback), cmp.Or(o.timeSource, fallback)
	if o.timeSource == gpsdo && o.clockSource == internal {
		a.Fail("time_source=gpsdo would drift from GNSS time on the internal clock; leave clock_source out, or make it external")
	}
	return o, a.Err()
}
