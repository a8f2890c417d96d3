package file

import "github.com/slphy/slphy/radio"

// Transmitter is a radio that hears silence and records what it is given to send.
type Transmitter struct {
	*Writer
	now radio.Tick
}

// Info implements radio.Radio.
func (t *Transmitter) Info() radio.Info {
	return radio.Info{Rate: t.Rate, Centre: t.Centre, Antennas: 1, TxAntennas: t.Antennas, Chunk: chunk}
}

// Read implements radio.Radio.
func (t *Transmitter) Read(antennas [][]complex64) (int, radio.Tick, error) {
	n := min(len(antennas[0]), chunk)
	clear(antennas[0][:n])
	t.now += radio.Tick(n)
	return n, t.now - radio.Tick(n), nil
}

// Pad fills the recording up to the time that has passed.
func (t *Transmitter) Pad() error { return t.SilenceUntil(t.now) }
