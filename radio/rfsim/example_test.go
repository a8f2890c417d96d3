package rfsim_test

import (
	"context"
	"fmt"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/rfsim"
	"github.com/slphy/slphy/ue"
)

// A UE listens for a second, as the client of a server on this computer.
func ExampleOpen() {
	c, err := configs.Load("n47-20mhz")
	if err != nil {
		panic(err)
	}
	ctx, stream := context.Background(), c.Stream()
	request := radio.Request{Centre: stream.Centre, Width: stream.Width, Rate: stream.Rate, Antennas: 1}
	r, err := rfsim.Open(ctx, "connect=127.0.0.1:4043", request, rfsim.Develop)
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
