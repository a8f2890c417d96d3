package zmq_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/zmq"
)

// A burst goes from one radio to another. Either end could be srsRAN or GNU Radio, and an endpoint
// could be tcp://HOST:PORT.
func ExampleOpen() {
	folder, err := os.MkdirTemp("", "zmq")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(folder) }()
	ctx, endpoint := context.Background(), "ipc://"+filepath.Join(folder, "air")

	tx, err := zmq.Open(ctx, "tx="+endpoint, radio.Request{Rate: 30.72e6, TxAntennas: 1})
	if err != nil {
		panic(err)
	}
	rx, err := zmq.Open(ctx, "rx="+endpoint, radio.Request{Rate: 30.72e6, Antennas: 1})
	if err != nil {
		panic(err)
	}
	defer func() { _ = rx.Close() }()

	const due = 100000
	sent := make(chan error)
	go func() {
		// The first Read starts the stream, and Close waits until the peer has all of it.
		_, _, err := tx.Read([][]complex64{make([]complex64, 1)})
		sent <- errors.Join(err, tx.Write([][]complex64{{0.5i}}, due), tx.Close())
	}()
	x := make([]complex64, rx.Info().Chunk)
	for heard := radio.Tick(0); heard <= due; {
		n, at, err := rx.Read([][]complex64{x})
		if err != nil {
			panic(err)
		}
		if heard = at + radio.Tick(n); heard > due {
			fmt.Printf("sample %d is %.1f\n", due, x[due-at])
		}
	}
	if err := <-sent; err != nil {
		panic(err)
	}
	// Output: sample 100000 is (0.0+0.5i)
}
