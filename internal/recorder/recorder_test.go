package recorder

import (
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/radio/file"
)

func TestGapThatIsRefusedIsNotPadded(t *testing.T) {
	w, err := file.Create(os.DevNull, file.Description{Format: file.CI8, Rate: 2e6}, "")
	require.NoError(t, err)
	defer w.Abort()
	r, x := New(w, true), [][]complex64{{1}}
	require.NoError(t, r.Write(x, 0))
	_ = r.Write(x, 2e8) // the failure may or may not be known yet
	require.ErrorContains(t, r.Stop(), "a gap of 100 s")
	require.EqualValues(t, 1, w.Samples())
}
