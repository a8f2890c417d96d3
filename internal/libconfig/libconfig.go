// Package libconfig reads the syntax of libconfig, in which OpenAirInterface is configured.
package libconfig

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// MaxDepth is how deep groups and lists may nest.
const MaxDepth = 16

// Kind is the shape of a setting.
type Kind uint8

// The kinds. An array counts as a list.
const (
	Scalar Kind = iota
	Group
	List
)

// Setting is a value and, in a group, its name.
type Setting struct {
	Kind  Kind
	Name  string
	Text  string // of a scalar, as written: a string keeps its quotes
	Items []Setting
	Line  int
}

// Error says what is wrong, and where.
type Error struct {
	Line    int
	Problem string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Problem) }

// Parse returns a file's settings as a group, in time linear in its size. An error is an *Error.
func Parse(text string) (Setting, error) {
	p := parser{rest: text, line: 1}
	p.next()
	root := Setting{Kind: Group, Line: 1, Items: p.settings(0)}
	if p.token != "" {
		p.fail(p.line, "%s closes nothing", p.found())
	}
	if p.err != nil {
		return Setting{}, p.err
	}
	return root, nil
}

// parser sees only the end of the file after its first error.
type parser struct {
	rest  string
	line  int    // of token
	token string // "" at the end
	err   *Error
}

const punctuation = "=:;,(){}[]"

func (p *parser) fail(line int, format string, args ...any) {
	if p.err == nil {
		p.err = &Error{line, fmt.Sprintf(format, args...)}
	}
	p.rest, p.token = "", ""
}

func (p *parser) found() string {
	if p.token == "" {
		return "the end of the file"
	}
	return fmt.Sprintf("%.48q", p.token)
}

func (p *parser) skip(n int) {
	p.line += strings.Count(p.rest[:n], "\n")
	p.rest = p.rest[n:]
}

func startsComment(text string) bool {
	return text[0] == '#' || strings.HasPrefix(text, "//") || strings.HasPrefix(text, "/*")
}

func (p *parser) skipBlanks() {
	for {
		if p.skip(len(p.rest) - len(strings.TrimLeftFunc(p.rest, unicode.IsSpace))); p.rest == "" || !startsComment(p.rest) {
			return
		}
		if !strings.HasPrefix(p.rest, "/*") {
			comment, _, _ := strings.Cut(p.rest, "\n")
			p.skip(len(comment))
		} else if comment, _, closed := strings.Cut(p.rest[2:], "*/"); closed {
			p.skip(len(comment) + 4)
		} else {
			p.fail(p.line, "the comment that starts here has no */")
		}
	}
}

func (p *parser) next() {
	p.line += strings.Count(p.token, "\n")
	p.skipBlanks()
	n := p.tokenLength()
	p.token, p.rest = p.rest[:n], p.rest[n:]
}

func (p *parser) tokenLength() int {
	if strings.HasPrefix(p.rest, `"`) {
		for i := 1; i < len(p.rest); i++ {
			switch p.rest[i] {
			case '"':
				return i + 1
			case '\\':
				i++
			}
		}
		p.fail(p.line, "the string that starts here has no closing quote")
	}
	for i, c := range p.rest {
		if strings.ContainsRune(punctuation, c) {
			return max(i, 1)
		} else if unicode.IsSpace(c) || c == '"' || startsComment(p.rest[i:]) {
			return i
		}
	}
	return len(p.rest)
}

// take passes over the token if it is one of some marks.
func (p *parser) take(marks string) bool {
	if len(p.token) != 1 || !strings.Contains(marks, p.token) {
		return false
	}
	p.next()
	return true
}

// settings reads up to a closing mark or the end.
func (p *parser) settings(depth int) (all []Setting) {
	for p.token != "" && !strings.ContainsAny(p.token[:1], ")]}") {
		name, line := p.token, p.line
		if first, _ := utf8.DecodeRuneInString(name); name == "@include" {
			p.fail(line, "@include is not read; put the file's settings here")
		} else if !unicode.IsLetter(first) && first != '*' {
			p.fail(line, "expected a setting's name, but found %s", p.found())
		}
		if p.next(); !p.take("=:") {
			p.fail(line, "expected = after %.48q, but found %s", name, p.found())
		}
		s := p.value(depth)
		s.Name, s.Line = name, line
		all = append(all, s)
		p.take(";,")
	}
	return all
}

func (p *parser) value(depth int) Setting {
	s, opening := Setting{Line: p.line}, p.token
	switch {
	case depth == MaxDepth:
		p.fail(s.Line, "nested more than %d deep", MaxDepth)
	case p.take("{"):
		s.Kind, s.Items = Group, p.settings(depth+1)
		p.close(opening, s.Line)
	case p.take("(["):
		for s.Kind = List; p.token != "" && p.token != ")" && p.token != "]"; {
			if s.Items = append(s.Items, p.value(depth+1)); !p.take(",") {
				break
			}
		}
		p.close(opening, s.Line)
	case p.token == "" || strings.Contains(punctuation, p.token[:1]):
		p.fail(s.Line, "expected a value, but found %s", p.found())
	default:
		var text strings.Builder
		// Strings that follow each other are one.
		for first := true; first || opening[0] == '"' && strings.HasPrefix(p.token, `"`); first = false {
			text.WriteString(p.token)
			p.next()
		}
		s.Text = text.String()
	}
	return s
}

func (p *parser) close(opening string, line int) {
	if closing := map[string]string{"{": "}", "(": ")", "[": "]"}[opening]; !p.take(closing) {
		p.fail(p.line, "expected %s to close the %s of line %d, but found %s", closing, opening, line, p.found())
	}
}
