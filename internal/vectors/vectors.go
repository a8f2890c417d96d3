// Package vectors finds the test answers that were made outside this project.
package vectors

import (
	"encoding/json"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/slphy/slphy/internal/testenv"
)

// Path returns a file in the folder that SLPHY_VECTORS names, else in ../shared/vectors. Without
// the folder the test is skipped, or fails if SLPHY_REQUIRE_VECTORS is set.
func Path(t testing.TB, name string) string {
	t.Helper()
	dir := os.Getenv("SLPHY_VECTORS")
	if dir == "" {
		_, here, _, _ := runtime.Caller(0)
		dir = filepath.Join(filepath.Dir(here), "../../../shared/vectors")
	}
	_, err := os.Stat(dir)
	testenv.Vectors.Need(t, "the folder of outside vectors (SLPHY_VECTORS)", err)
	return filepath.Join(dir, name)
}

// Read returns the JSON values in a file, one after the other.
func Read[T any](t testing.TB, path string) (values []T) {
	t.Helper()
	f, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	for d := json.NewDecoder(f); d.More(); {
		var v T
		if err := d.Decode(&v); err != nil {
			t.Fatalf("%s: %v", path, err)
		}
		values = append(values, v)
	}
	if len(values) == 0 {
		t.Fatalf("%s is empty", path)
	}
	return values
}
