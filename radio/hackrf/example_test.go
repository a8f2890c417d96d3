package hackrf_test

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/hackrf"
	"github.com/slphy/slphy/ue"
)

// A UE listens on a HackRF for a second. Without TxAntennas, the transmitter stays off.
func ExampleOpen() {
	c, err := configs.Load("n47-10mhz")
	if err != nil {
		panic(err)
	}
	ctx, stream := context.Background(), c.Stream()
	request := radio.Request{Centre: stream.Centre, Width: stream.Width, Rate: stream.Rate, Antennas: 1}
	r, err := hackrf.Open(ctx, "serial=1f2e", request)
	if err != nil {
		panic(err)
	}
	defer func() { _ = r.Close() }()

	// Events leave through a queue, so that printing never holds up the radio.
	queue := ue.NewQueue(1024, true)
	u, err := ue.New(c, r, ue.Options{
		Role: configs.RoleListen, Duration: time.Second, Emit: queue.Put,
		MaxPPM: ue.DefaultMaxCFO + r.Info().Tolerance,
	})
	if err != nil {
		panic(err)
	}
	go func() {
		defer queue.Close()
		err = u.Run(ctx)
	}()
	for e := range queue.Events() {
		fmt.Println(e)
	}
	if err != nil {
		panic(err)
	}
}

// A fault in the options is a radio.RequestError, and is found before libhackrf is loaded.
func ExampleOpen_refused() {
	request := radio.Request{Centre: 5900e6, Width: 10e6, Rate: 15.36e6, Antennas: 1}
	_, err := hackrf.Open(context.Background(), "rx_gain=200", request)
	if refusal, ok := errors.AsType[radio.RequestError](err); ok {
		fmt.Println(refusal)
	}
	// Output: hackrf: rx_gain is "200"; allowed: 0 to 102 dB
}
