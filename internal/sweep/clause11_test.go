package sweep

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/phy/nr"
)

// margins holds, for the tests that have one, the SNR by which slphy means to meet the limit.
var margins = map[string]nr.DB{
	"11.1.2.1.1-1": 0.4, "11.1.2.1.1-2": 6.8, "11.1.2.1.1-3": 13.3, "11.1.2.1.2": 7.3, "11.1.3": 1.7, "11.1.4": -2.9, "11.1.5.1.1.1": 7.5,
}

func eachLimit(t *testing.T, trials func(Test) int, check func(Limit, Point)) {
	t.Helper()
	for _, test := range clause11() {
		snr, ok := margins[test.Name]
		if !ok {
			snr = test.Limit.SNR
		}
		t.Log(test.Name)
		check(test.Limit, measure(t, test.Name, snr, trials(test)))
	}
}

// The quick run has too few trials to show that a limit is met, but enough to show a clear miss.
func TestClause11(t *testing.T) {
	eachLimit(t, func(test Test) int { return test.Trials / 2 }, func(l Limit, p Point) {
		low, _ := p.Interval()
		require.Less(t, low, l.Rate, "%+v", p)
	})
	require.Greater(t, measure(t, "11.1.2.1.1-1", -3.5, 200).Rate(), 0.1, "this is beyond outage capacity, so the SNR would be wrong")
}
