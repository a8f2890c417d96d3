//go:build long

package scenario

import "testing"

func TestLongUnlicensedShowsEachProcedureForManySeeds(t *testing.T) {
	showsEachProcedure(t, 20, load(t, "unlicensed").Duration)
}
