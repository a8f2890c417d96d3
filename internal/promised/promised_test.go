// Package promised holds the exported API to the list in api.txt.
package promised

import (
	"flag"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	list   = "api.txt"
	header = "# The exported API. A line, once released, stays. To add new ones: go test ./internal/promised -add\n"
)

var add = flag.Bool("add", false, "add new exported names to "+list)

func TestExportedAPIIsAsListed(t *testing.T) {
	text, err := os.ReadFile(list)
	require.NoError(t, err)
	var listed []string
	for line := range strings.Lines(string(text)) {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' {
			listed = append(listed, line)
		}
	}
	exported := exportedAPI(t)
	for _, line := range listed {
		if !slices.Contains(exported, line) {
			t.Errorf("removed or changed, which breaks programs that use it: %s", line)
		}
	}
	added := slices.DeleteFunc(exported, func(line string) bool { return slices.Contains(listed, line) })
	if *add {
		all := slices.Sorted(slices.Values(append(listed, added...)))
		require.NoError(t, os.WriteFile(list, []byte(header+strings.Join(all, "\n")+"\n"), 0o600))
	} else if len(added) > 0 {
		t.Errorf("not in %s. Unexport these, or promise them with: go test ./internal/promised -add\n%s", list, strings.Join(added, "\n"))
	}
}

// exportedAPI describes the public packages, for all platforms together.
func exportedAPI(t *testing.T) (all []string) {
	t.Helper()
	require.NoError(t, fs.WalkDir(os.DirFS("../.."), ".", func(name string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case d.IsDir() && name != "." && (slices.Contains([]string{"internal", "cmd", "testdata"}, d.Name()) || strings.ContainsAny(d.Name()[:1], "._")):
			return fs.SkipDir
		case !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), "../../"+name, nil, parser.SkipObjectResolution)
		require.NoError(t, err)
		for _, line := range describe(file) {
			all = append(all, path.Dir(name)+": "+line)
			for _, i := range file.Imports {
				if imported := strings.Trim(i.Path.Value, `"`); strings.Contains(imported, "/internal/") {
					assert.NotRegexp(t, `\b`+path.Base(imported)+`\.`, line, "%s names an internal type", name)
				}
			}
		}
		return nil
	}))
	slices.Sort(all)
	return slices.Compact(all)
}

// describe gives a line for each exported name, with its type as the source has it.
func describe(file *ast.File) (lines []string) {
	for _, decl := range file.Decls {
		switch d := decl.(type) {
		case *ast.FuncDecl:
			name, exported := d.Name.Name, d.Name.IsExported()
			if d.Recv != nil {
				receiver := typeOf(d.Recv.List[0].Type)
				name, exported = "("+receiver+") "+name, exported && token.IsExported(strings.TrimPrefix(receiver, "*"))
			}
			if exported {
				lines = append(lines, "func "+name+typeParameters(d.Type.TypeParams)+strings.TrimPrefix(typeOf(d.Type), "func"))
			}
		case *ast.GenDecl:
			lines = append(lines, describeGroup(d)...)
		}
	}
	return lines
}

func describeGroup(d *ast.GenDecl) (lines []string) {
	kind := ""
	for _, spec := range d.Specs {
		switch s := spec.(type) {
		case *ast.TypeSpec:
			if s.Name.IsExported() {
				lines = append(lines, describeType(s)...)
			}
		case *ast.ValueSpec:
			if s.Type != nil {
				kind = " " + typeOf(s.Type)
			} else if s.Values != nil { // otherwise it is a constant like the one before
				kind = ""
			}
			for _, name := range s.Names {
				if name.IsExported() {
					lines = append(lines, d.Tok.String()+" "+name.Name+kind)
				}
			}
		}
	}
	return lines
}

// describeType gives a struct a line for each field, since it may gain some. An interface may not.
func describeType(s *ast.TypeSpec) []string {
	head := "type " + s.Name.Name + typeParameters(s.TypeParams)
	if s.Assign.IsValid() {
		head += " ="
	}
	structure, ok := s.Type.(*ast.StructType)
	if !ok {
		return []string{head + " " + typeOf(s.Type)}
	}
	lines := []string{head + " struct"}
	for _, f := range structure.Fields.List {
		kind := typeOf(f.Type)
		if f.Names == nil && token.IsExported(kind[strings.LastIndexAny(kind, "*.")+1:]) {
			lines = append(lines, head+" struct, embeds "+kind)
		}
		for _, name := range f.Names {
			if name.IsExported() {
				lines = append(lines, head+" struct, "+name.Name+" "+kind)
			}
		}
	}
	return lines
}

func typeParameters(l *ast.FieldList) string {
	if l == nil {
		return ""
	}
	var each []string
	for _, f := range l.List {
		for _, name := range f.Names {
			each = append(each, name.Name+" "+typeOf(f.Type))
		}
	}
	return "[" + strings.Join(each, ", ") + "]"
}

// typeOf writes a type without the names of parameters and results, which are free to change.
func typeOf(e ast.Expr) string {
	ast.Inspect(e, func(n ast.Node) bool {
		if f, ok := n.(*ast.FuncType); ok {
			f.Params, f.Results = unnamed(f.Params), unnamed(f.Results)
		}
		return true
	})
	return types.ExprString(e)
}

func unnamed(l *ast.FieldList) *ast.FieldList {
	if l == nil {
		return nil
	}
	var bare ast.FieldList
	for _, f := range l.List {
		bare.List = append(bare.List, slices.Repeat([]*ast.Field{{Type: f.Type}}, max(len(f.Names), 1))...)
	}
	return &bare
}

func TestDescribe(t *testing.T) {
	file, err := parser.ParseFile(token.NewFileSet(), "", `package p
		const (A K = iota; b; C; D = 1)
		type S struct { X, y int; *q.E; hidden }
		type I interface { M(a, b int) (err error) }
		func (s *S) M(f func(x int)) (n int, ok bool)
		func (hidden) M()
		func F[T any](v ...T)`, 0)
	require.NoError(t, err)
	require.Equal(t, []string{
		"const A K", "const C K", "const D", "type S struct", "type S struct, X int", "type S struct, embeds *q.E",
		"type I interface{M(int, int) error}", "func (*S) M(func(int)) (int, bool)", "func F[T any](...T)",
	}, describe(file))
}
