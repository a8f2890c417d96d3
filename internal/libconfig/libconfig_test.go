package libconfig

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const sample = `# one
a = 1; b : "x;\"#" /* two
three */ "y"
c = ( { d = [1, 2,] }, () ), // four
e = -5.5e3#five`

func TestParse(t *testing.T) {
	root, err := Parse(sample)
	require.NoError(t, err)
	require.Equal(t, []Setting{
		{Name: "a", Text: "1", Line: 2},
		{Name: "b", Text: `"x;\"#""y"`, Line: 2},
		{Name: "c", Kind: List, Line: 4, Items: []Setting{
			{Kind: Group, Line: 4, Items: []Setting{{Name: "d", Kind: List, Line: 4, Items: []Setting{{Text: "1", Line: 4}, {Text: "2", Line: 4}}}}},
			{Kind: List, Line: 4},
		}},
		{Name: "e", Text: "-5.5e3", Line: 5},
	}, root.Items)
}

func TestErrors(t *testing.T) {
	for text, want := range map[string]string{
		"a 1":                             `line 1: expected = after "a", but found "1"`,
		"\na = ;":                         `line 2: expected a value, but found ";"`,
		"a = (1,\n2]":                     `line 2: expected ) to close the ( of line 1, but found "]"`,
		"a = {":                           "the end of the file",
		"a = 1 }":                         `"}" closes nothing`,
		"a = \"b\n":                       "line 1: the string",
		"\n/* a":                          "line 2: the comment",
		`@include "b"`:                    "@include is not read",
		"a = " + strings.Repeat("(", 1e5): "nested more than 16 deep",
	} {
		_, err := Parse(text)
		require.ErrorContains(t, err, want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(sample)
	f.Add(`a=((({b="\`)
	f.Fuzz(func(t *testing.T, text string) {
		var problem *Error
		if _, err := Parse(text); err != nil {
			require.ErrorAs(t, err, &problem)
			require.LessOrEqual(t, problem.Line, 1+strings.Count(text, "\n"))
		}
	})
}
