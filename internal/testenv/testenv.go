// Package testenv gives tests what they need of the computer that they run on.
package testenv

import (
	"net"
	"os"
	"testing"

	"github.com/stretchr/testify/require"
)

// Need skips a test if something that it needs is missing, or fails it if SLPHY_REQUIRE_RADIOS is set.
func Need(t testing.TB, what string, missing error) {
	t.Helper()
	switch {
	case missing == nil:
	case os.Getenv("SLPHY_REQUIRE_RADIOS") != "":
		t.Fatalf("%s is required: %v", what, missing)
	default:
		t.Skipf("%s is missing: %v", what, missing)
	}
}

// Address returns a port on loopback that was free a moment ago.
func Address(t testing.TB) string {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, l.Close())
	return l.Addr().String()
}
