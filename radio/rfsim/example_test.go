package rfsim_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/rfsim"
	"github.com/slphy/slphy/ue"
)

// A client finds the sync source behind a server. Either end could be OpenAirInterface.
func ExampleOpen() {
	c, err := configs.Load("n47-10mhz")
	if err != nil {
		panic(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	run := func(options string, o ue.Options) error {
		request := radio.Request{Centre: c.Stream().Centre, Rate: c.Stream().Rate, Antennas: 1, TxAntennas: 1}
		r, err := rfsim.Open(ctx, options, request, rfsim.Develop)
		if err != nil {
			return err
		}
		defer func() { _ = r.Close() }()
		u, err := ue.New(c, r, o)
		if err != nil {
			return err
		}
		return u.Run(ctx)
	}

	address, server := freeAddress(), make(chan error)
	go func() { server <- run("listen="+address, ue.Options{Role: configs.RoleSyncRef}) }()
	err = run("connect="+address, ue.Options{Role: configs.RoleListen, Duration: 200 * time.Millisecond, Emit: func(e ue.Event) {
		if e.Type == ue.EventSync {
			fmt.Println("locked:", e.Sync.Locked, "to SLSS ID", e.Sync.ID)
		}
	}})
	stop()
	if ended := <-server; err != nil {
		panic(errors.Join(err, ended))
	}
	// Output: locked: true to SLSS ID 336
}

func freeAddress() string {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		panic(err)
	}
	defer func() { _ = l.Close() }()
	return l.Addr().String()
}
