package configs

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// The parser keeps the path of names for each value, so without these limits a file of 128 KiB takes gigabytes.
func TestLongPathsAreRefusedBeforeParsing(t *testing.T) {
	var deep strings.Builder
	for i := range 200 {
		fmt.Fprintf(&deep, "%*sa:\n", i, "")
	}
	for text, want := range map[string]string{
		strings.Repeat("a", 129) + ":": "a.yaml:1: the name \"" + strings.Repeat("a", 48) + "\" is longer than the limit of 128 bytes",
		deep.String():                  "a.yaml:33: nested more than 16 deep",
	} {
		_, err := Parse("a.yaml", []byte(text+" [")) // which the parser would refuse
		require.ErrorContains(t, err, want)
	}
}
