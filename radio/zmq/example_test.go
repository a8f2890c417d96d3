package zmq_test

import (
	"context"
	"fmt"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/zmq"
	"github.com/slphy/slphy/ue"
)

// A UE listens for a second to what another program sends.
func ExampleOpen() {
	c, err := configs.Load("n47-20mhz")
	if err != nil {
		panic(err)
	}
	ctx, stream := context.Background(), c.Stream()
	request := radio.Request{Centre: stream.Centre, Width: stream.Width, Rate: stream.Rate, Antennas: 1}
	r, err := zmq.Open(ctx, "rx=tcp://127.0.0.1:2000", request)
	if err != nil {
		panic(err)
	}
	defer func() { _ = r.Close() }()

	u, err := ue.New(c, r, ue.Options{Role: configs.RoleListen, Duration: time.Second, Emit: func(e ue.Event) { fmt.Println(e) }})
	if err != nil {
		panic(err)
	}
	if err := u.Run(ctx); err != nil {
		panic(err)
	}
}
