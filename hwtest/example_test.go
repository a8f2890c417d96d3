package hwtest_test

import (
	"context"
	"fmt"
	"slices"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/hwtest"
	"github.com/slphy/slphy/radio"
)

// wire is a radio that hears just what it sends, 10 dB down and over a little noise.
type wire struct {
	now    radio.Tick
	queued []complex64 // from now on
	noise  *dsp.Noise
}

func (w *wire) Info() radio.Info {
	return radio.Info{Rate: 15.36e6, Centre: 5900e6, Antennas: 1, Chunk: 2048, Lead: 4096}
}

func (w *wire) Read(antennas [][]complex64) (int, radio.Tick, error) {
	x, at := antennas[0][:2048], w.now
	clear(x)
	w.queued = w.queued[copy(x, w.queued):]
	dsp.Scale(x, x, dsp.Real(dsp.DB(-10).Amplitude()))
	w.noise.Add(x, 1e-7)
	w.now += radio.Tick(len(x))
	return len(x), at, nil
}

func (w *wire) Write(burst [][]complex64, at radio.Tick) error {
	silence := make([]complex64, int(at-w.now)-len(w.queued))
	w.queued = slices.Concat(w.queued, silence, burst[0])
	return nil
}

func (w *wire) Close() error { return nil }

// A driver of one's own is tested by giving its radio to Run.
func ExampleRun() {
	c, err := configs.Load("n47-10mhz")
	if err != nil {
		panic(err)
	}
	o := hwtest.Options{Tests: []string{"loop", "timing"}, Seed: 1}
	err = hwtest.Run(context.Background(), &wire{noise: dsp.NewNoise(1, 0)}, c, o, func(r hwtest.Result) {
		fmt.Println(r.Name, r.Verdict)
	})
	if err != nil {
		panic(err)
	}
	// Output:
	// loop pass
	// timing pass
}
