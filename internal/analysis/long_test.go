//go:build long

package analysis_test

import (
	"testing"
	"time"
)

func TestLongAnHourGivesASmallPage(t *testing.T) { playAnHour(t, 200*time.Millisecond, false) }
