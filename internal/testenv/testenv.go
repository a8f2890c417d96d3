// Package testenv gives tests what they need of the computer that they run on.
package testenv

import (
	"net"
	"os"
	"testing"

	"github.com/stretchr/testify/require"
)

// Group is an environment variable. Where it is set, its tests fail instead of being skipped.
type Group string

// The groups.
const (
	Vectors Group = "SLPHY_REQUIRE_VECTORS"
	Radios  Group = "SLPHY_REQUIRE_RADIOS"
	Browser Group = "SLPHY_REQUIRE_BROWSER"
)

// Need skips a test, or fails it, if something that it needs is missing.
func (g Group) Need(t testing.TB, what string, missing error) {
	t.Helper()
	switch {
	case missing == nil:
	case os.Getenv(string(g)) != "":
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
