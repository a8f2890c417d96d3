package scenario

import (
	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/sim"
)

// overheard is a UE's radio, which tells Run.Overhear what it reads.
type overheard struct {
	*sim.Radio
	run  *Run
	ue   int
	view [radio.MaxAntennas][]complex64
}

func (o *overheard) Read(antennas [][]complex64) (int, radio.Tick, error) {
	n, at, err := o.Radio.Read(antennas)
	if err == nil && o.run.Overhear != nil {
		for a, x := range antennas {
			o.view[a] = x[:n]
		}
		o.run.Overhear(o.ue, o.view[:len(antennas)], at)
	}
	return n, at, err
}
