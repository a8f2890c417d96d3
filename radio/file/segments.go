package file

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/slphy/slphy/dsp"
	"github.com/slphy/slphy/radio"
)

// maxParts bounds how often a receiver is set up anew for one recording.
const maxParts = 1000

// segment is a capture, as the reader meets it.
type segment struct {
	start  int64      // in the file's samples
	header int64      // bytes before it that are not samples
	lost   radio.Tick // samples before it
	centre dsp.Hz
	isPart bool // it does not follow on from the last: the radio was retuned, or stopped for an unknown time
}

// segments works out how captures join. A centre, if given, takes the place of the first one's, and
// the others keep their distance from it.
func (s *source) segments(rate, centre dsp.Hz) (all []segment, err error) {
	var last capture
	offset, tuned, parts := s.offset, s.Centre, 1
	for i, c := range s.captures {
		start := whole(c.Start)
		if i == 0 && start < offset {
			offset = 0 // some tools count captures from the file's start all the same
		}
		next := segment{start: start - offset, header: whole(c.Header)}
		if i > 0 {
			next.lost, next.isPart = join(last, c, rate)
		}
		if c.Frequency != 0 && math.Abs(float64(c.Frequency-tuned)) > 1 {
			tuned, next.isPart = c.Frequency, true
		}
		if next.centre = cmp.Or(centre, s.Centre) + tuned - s.Centre; next.isPart {
			parts++
		}
		if c.GlobalIndex == "" && last.GlobalIndex != "" && !next.isPart { // it counts on from the last
			c.GlobalIndex = number(max(whole(last.GlobalIndex)+start-whole(last.Start), 0))
		}
		all, last = append(all, next), c
	}
	if parts > maxParts {
		return nil, fmt.Errorf("the captures change frequency or break off %d times; the limit is %d", parts-1, maxParts-1)
	}
	return all, nil
}

// join says how many samples were lost between two captures, or that this cannot be known.
func join(a, b capture, rate dsp.Hz) (lost radio.Tick, broken bool) {
	const (
		longestGap = time.Hour
		slack      = time.Second // of times that a computer's clock gave
	)
	held := whole(b.Start) - whole(a.Start)
	if b.GlobalIndex != "" {
		passed := whole(b.GlobalIndex) - whole(cmp.Or(a.GlobalIndex, a.Start))
		if passed < held || float64(passed-held) > longestGap.Seconds()*float64(rate) {
			return 0, true
		}
		return radio.Tick(passed - held), false
	}
	from, errFrom := time.Parse(time.RFC3339, a.Datetime)
	to, errTo := time.Parse(time.RFC3339, b.Datetime)
	return 0, errFrom == nil && errTo == nil && math.Abs(to.Sub(from).Seconds()-float64(held)/float64(rate)) >= slack.Seconds()
}
