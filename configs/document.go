package configs

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
)

// Limits of a configuration or scenario file.
const (
	maxFileBytes = 128 << 10
	maxDepth     = 16
	maxExtends   = 8
	maxNameBytes = 128
)

type kind uint8

const (
	null kind = iota
	scalar
	list
	mapping
)

// node is a value as the user wrote it. Scalars stay text, so that a bit string keeps its leading
// zeros and slot 17.10 is not slot 17.1.
type node struct {
	kind  kind
	name  string // its key, as written
	text  string
	items []*node
	where string // file and line, or the flag
	layer int    // later layers override earlier ones

	warnings []string // of a root, from reading its file
}

func (n *node) String() string {
	switch n.kind {
	case null:
		return "nothing"
	case list:
		return "a list"
	case mapping:
		return "a mapping"
	default:
		return fmt.Sprintf("%.48q", n.text)
	}
}

// parseDocument reads YAML, JSON or a configuration of OpenAirInterface.
func parseDocument(file, text string) (*node, error) {
	text = strings.ReplaceAll(text, "\u00a0", " ") // from a page or a word processor
	if isOAI(file, text) {
		return parseOAI(file, text)
	}
	return parseYAML(file, text)
}

func parseYAML(file, text string) (root *node, err error) {
	defer func() {
		if recover() != nil { // the YAML library is not proof against every malformed input
			err = fmt.Errorf("%s: this is not valid YAML or JSON", file)
		}
	}()
	if strings.HasPrefix(strings.TrimSpace(text), "{") {
		text = strings.ReplaceAll(text, "\t", " ") // JSON may be indented with tabs; YAML may not
	}
	tokens := lexer.Tokenize(text)
	if t := tooDeep(tokens); t != nil {
		return nil, fmt.Errorf("%s:%d: nested more than %d deep", file, t.Position.Line, maxDepth)
	}
	if err := checkNames(file, tokens); err != nil {
		return nil, err
	}
	parsed, err := parser.Parse(tokens, 0)
	if syntax, ok := errors.AsType[yaml.Error](err); ok && syntax.GetToken() != nil {
		problem := syntax.GetMessage()
		if strings.Contains(problem, "\t") {
			problem = "a tab cannot indent a line; use spaces"
		}
		return nil, fmt.Errorf("%s:%d: not valid YAML or JSON: %s", file, syntax.GetToken().Position.Line, problem)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: not valid YAML or JSON: %w", file, err)
	}
	c := converter{file: file, anchors: map[string]*node{}}
	for _, doc := range parsed.Docs {
		if _, directive := doc.Body.(*ast.DirectiveNode); doc.Body == nil || directive {
			continue
		}
		if root != nil {
			return nil, fmt.Errorf("%s: a second YAML document starts here; a file holds one", c.where(doc.Body))
		}
		root = c.convert(doc.Body, 0)
	}
	if c.err == nil && (root == nil || root.kind != mapping) {
		c.err = fmt.Errorf("%s: expected lines of NAME: VALUE, starting with version: 1", file)
	}
	return root, c.err
}

// tooDeep finds runaway nesting before the parser, whose time grows with the square of it.
func tooDeep(tokens token.Tokens) *token.Token {
	brackets, dashes := 0, 0
	for _, t := range tokens {
		if dashes++; t.Type != token.SequenceEntryType && t.Type != token.MappingKeyType {
			dashes = 0
		}
		if t.Type == token.SequenceStartType || t.Type == token.MappingStartType {
			brackets++
		}
		if t.Type == token.SequenceEndType || t.Type == token.MappingEndType {
			brackets = max(brackets-1, 0)
		}
		if brackets > maxDepth || dashes > 4*maxDepth {
			return t
		}
	}
	return nil
}

// checkNames bounds the path of names that leads to a value, since the parser keeps a copy for each value.
func checkNames(file string, tokens token.Tokens) error {
	var columns []int // of the names that start a line, from the outermost
	line := 0
	for _, t := range tokens {
		if t.NextType() != token.MappingValueType {
			continue
		}
		if len(t.Value) > maxNameBytes {
			return fmt.Errorf("%s:%d: the name %.48q is longer than the limit of %d bytes", file, t.Position.Line, t.Value, maxNameBytes)
		}
		if t.Position.Line == line {
			continue
		}
		line = t.Position.Line
		outer, _ := slices.BinarySearch(columns, t.Position.Column)
		if columns = append(columns[:outer], t.Position.Column); len(columns) > 2*maxDepth {
			return fmt.Errorf("%s:%d: nested more than %d deep", file, line, maxDepth)
		}
	}
	return nil
}

type converter struct {
	file    string
	anchors map[string]*node
	err     error
}

func (c *converter) where(n ast.Node) string {
	return fmt.Sprintf("%s:%d", c.file, n.GetToken().Position.Line)
}

func (c *converter) convert(from ast.Node, depth int) *node {
	n := &node{where: c.where(from)}
	if depth > maxDepth {
		c.err = fmt.Errorf("%s: nested more than %d deep", n.where, maxDepth)
		return n
	}
	switch from := from.(type) {
	case *ast.NullNode:
	case *ast.MappingNode:
		n.kind = mapping
		for _, pair := range from.Values {
			item := c.convert(pair.Value, depth+1)
			item.name, item.where = strings.TrimSpace(pair.Key.GetToken().Value), c.where(pair.Key)
			n.items = append(n.items, item)
		}
	case *ast.SequenceNode:
		n.kind = list
		for _, item := range from.Values {
			n.items = append(n.items, c.convert(item, depth+1))
		}
	case *ast.AnchorNode:
		n = c.convert(from.Value, depth+1)
		c.anchors[from.Name.GetToken().Value] = n
	case *ast.AliasNode:
		// An alias shares its anchor's children, so it cannot blow a file up.
		if target := c.anchors[from.Value.GetToken().Value]; target != nil {
			*n = *target
		} else {
			c.err = fmt.Errorf("%s: no anchor is named %s", n.where, from.Value.GetToken().Value)
		}
	case *ast.TagNode:
		n = c.convert(from.Value, depth+1)
	case *ast.LiteralNode:
		n.kind, n.text = scalar, strings.TrimSpace(from.Value.Value)
	default:
		n.kind, n.text = scalar, strings.TrimSpace(from.GetToken().Value)
	}
	return n
}
