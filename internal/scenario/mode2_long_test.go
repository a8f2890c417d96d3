//go:build long

package scenario

import (
	"testing"
	"time"
)

func TestLongMode2OverSeeds(t *testing.T) {
	for seed := range uint64(5) {
		checkSensingBeatsRandom(t, seed, 500*time.Millisecond, "full", "partial")
	}
}

func TestLongConflictOverSeeds(t *testing.T) {
	for seed := range uint64(30) {
		checkConflictEnds(t, seed)
		checkConflictEnds(t, seed, "sl-PSFCH-Occasion=0")
	}
}
