package uhd_test

import (
	"context"
	"fmt"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/uhd"
	"github.com/slphy/slphy/ue"
)

// A UE listens on a B200 for a second. Without TxAntennas, the transmitter stays off.
func ExampleOpen() {
	c, err := configs.Load("n47-20mhz")
	if err != nil {
		panic(err)
	}
	ctx, stream := context.Background(), c.Stream()
	request := radio.Request{Centre: stream.Centre, Width: stream.Width, Rate: stream.Rate, Antennas: 1}
	r, err := uhd.Open(ctx, "type=b200,rx_gain=40", request)
	if err != nil {
		panic(err)
	}
	defer func() { _ = r.Close() }()

	// Events leave through a queue, so that printing never holds up the radio.
	queue := ue.NewQueue(1024, true)
	u, err := ue.New(c, r, ue.Options{Role: configs.RoleListen, Duration: time.Second, Emit: queue.Put})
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
