package file_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/slphy/slphy/radio/file"
)

// A SigMF recording is written, and opened again as a radio.
func Example() {
	folder, err := os.MkdirTemp("", "example")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(folder) }()
	path := filepath.Join(folder, "burst.sigmf-meta")

	w, err := file.Create(path, file.Description{Format: file.CI16, Rate: 30.72e6, Centre: 5900e6, Antennas: 1}, "a burst")
	if err != nil {
		panic(err)
	}
	if err := w.Write([][]complex64{{0.5, 0.25i}}, 100); err != nil {
		panic(err)
	}
	if err := w.Close(); err != nil {
		panic(err)
	}

	r, err := file.Open(context.Background(), path, file.Description{})
	if err != nil {
		panic(err)
	}
	defer r.Close()
	x := make([]complex64, r.Info().Chunk)
	n, _, err := r.Read([][]complex64{x})
	if err != nil {
		panic(err)
	}
	fmt.Printf("%d samples of %s at %v, ending in %.2f\n", n, r.Format, r.Rate, x[100:n])
	// Output: 102 samples of ci16_le at 30.72 MHz, ending in [(0.50+0.00i) (0.00+0.25i)]
}
