package selector_test

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/internal/sched/selector"
	"github.com/slphy/slphy/phy/nr"
)

// A UE follows the first source that it hears, and leaves it for a weaker one of a higher priority group.
func ExampleSelector() {
	c, err := configs.Load("n47-20mhz")
	if err != nil {
		panic(err)
	}
	s := selector.New(c.Reference, c.Sync, rand.New(rand.NewPCG(1, 0)))
	hear := func(i selector.Identity, rsrp nr.DBm, now time.Duration) {
		if s.Hear(i, rsrp, false, now) == selector.Follow {
			fmt.Println("follows", s.Reference().ID)
		}
	}
	hear(selector.Identity{ID: 400}, -70, 10*time.Millisecond)
	hear(selector.Identity{ID: 0, InCoverage: true}, -90, 50*time.Millisecond)
	// Output:
	// follows 400
	// follows 0
}
