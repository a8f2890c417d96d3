package native

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

var printed [32]byte

func TestCallsIntoLibc(t *testing.T) {
	t.Setenv("SLPHY_TEST_LIBRARY", "libc.so.6")
	l, err := Load(Spec{Name: "c", Variable: "SLPHY_TEST_LIBRARY"})
	if err != nil {
		t.Skip(err)
	}
	var c Caller
	c.CallDouble(l.Symbol("gcvt"), 0.12345678, 4, Address(&printed[0]))
	require.Equal(t, "0.1235", String(&printed[0]))
	require.EqualValues(t, 6, c.Call(l.Symbol("strlen"), Address(&printed[0])))
	require.NoError(t, l.Err("glibc"))

	var absent func()
	Bind(l, &absent, "no_such_function")
	require.EqualError(t, l.Err("a newer one"), "libc.so.6 lacks no_such_function: install a newer one")
}

func TestNewestVersionComesFirst(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"libx.so.3.15.0", "libx.so.4.10.0", "libx.so.4.9.0", "libxy.so.9"} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), nil, 0o600))
	}
	require.Equal(t, []string{dir + "/libx.so.4.10.0", dir + "/libx.so.4.9.0", dir + "/libx.so.3.15.0", "libx.so"}, candidates("x", []string{"", dir}))

	t.Setenv("LD_LIBRARY_PATH", dir)
	_, err := Load(Spec{Name: "x", Variable: "SLPHY_TEST_LIBRARY", Install: "install x"})
	require.ErrorContains(t, err, "libx cannot be loaded ("+dir+"/libx.so.4.10.0")
	_, err = Load(Spec{Name: "absent", Variable: "SLPHY_TEST_LIBRARY", Install: "install it"})
	require.EqualError(t, err, "libabsent is not installed: install it, or name its file in SLPHY_TEST_LIBRARY")
}
