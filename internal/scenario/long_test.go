//go:build long

package scenario

import (
	"testing"
	"time"
)

func TestLongSixtySecondsTwentyPPMApart(t *testing.T) {
	s := load(t, "feedback")
	s.Duration = time.Minute
	holdSync(t, s)
}
