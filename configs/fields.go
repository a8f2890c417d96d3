package configs

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// maxProblems bounds what one file can make the reader print.
const maxProblems = 50

// report gathers what is wrong, so that all of it is told at once.
type report struct {
	errs     []string
	warnings []string
}

func note(to *[]string, where, format string, args ...any) {
	if text := where + ": " + fmt.Sprintf(format, args...); len(*to) < maxProblems && !slices.Contains(*to, text) {
		*to = append(*to, text)
	}
}

func (r *report) fail(n *node, format string, args ...any) { note(&r.errs, n.where, format, args...) }

func (r *report) err() error {
	if len(r.errs) == 0 {
		return nil
	}
	return errors.New(strings.Join(r.errs, "\n"))
}

var releaseSuffix = regexp.MustCompile(`-(r\d\d|v\d\d\w\w)$`)

// fold gives the form in which names are compared.
func fold(name string) string { return releaseSuffix.ReplaceAllString(strings.ToLower(name), "") }

// fields is a set of named values, and the means to read them.
type fields struct {
	*report
	where  string // for a problem that no one value has caused
	values map[string]*node
	bad    map[string]bool
}

func (r *report) newFields(where string) *fields {
	return &fields{r, where, map[string]*node{}, map[string]bool{}}
}

// fieldsOf reads a mapping whose keys are among names.
func (r *report) fieldsOf(n *node, names ...string) *fields {
	f := r.newFields(n.where)
	for _, item := range r.mapping(n) {
		if name, ok := r.recognise(item, names); ok {
			f.put(name, item)
		}
	}
	return f
}

func (r *report) mapping(n *node) []*node {
	if n.kind == mapping {
		return n.items
	}
	if n.kind != null {
		r.fail(n, "%s is %v; allowed: lines of NAME: VALUE", n.name, n)
	}
	return nil
}

// recognise returns the proper spelling of a node's key.
func (r *report) recognise(n *node, names []string) (string, bool) {
	key := fold(n.name)
	if i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, key) }); i >= 0 {
		return names[i], true
	}
	if len(r.errs) < maxProblems { // the search for the nearest is slow
		r.fail(n, "unknown name %.48q; the nearest is %s", n.name, nearest(n.name, names))
	}
	return "", false
}

// put stores a value. Within one layer a name may come twice only as -r16 and -r17, and the later
// release then counts (TS 38.331 SL-PowerControl).
func (f *fields) put(name string, n *node) {
	if old := f.values[name]; old != nil && old.layer == n.layer {
		was, is := releaseSuffix.FindString(strings.ToLower(old.name)), releaseSuffix.FindString(strings.ToLower(n.name))
		if was == "" || is == "" || was == is {
			f.fail(n, "%s is given twice; the first is at %s", name, old.where)
		}
		if was > is {
			return
		}
	}
	f.values[name] = n
}

// get returns a value, or nil if it is not provided.
func (f *fields) get(name string) *node {
	if n := f.values[name]; n != nil && n.kind != null {
		return n
	}
	return nil
}

func (f *fields) has(name string) bool { return f.get(name) != nil }

// refuse reports a value that is not allowed.
func (f *fields) refuse(name string, n *node, allowed string) {
	f.bad[name] = true
	f.fail(n, "%s is %v; allowed: %s", name, n, allowed)
}

// rule reports a broken rule that spans fields, at the one that was set last. It keeps quiet if
// one of them is wrong in itself, since its default then stands in for it.
func (f *fields) rule(names []string, format string, args ...any) {
	f.blame(&f.errs, names, format, args...)
	f.bad[names[0]] = true
}

func (f *fields) warn(names []string, format string, args ...any) {
	f.blame(&f.warnings, names, format, args...)
}

func (f *fields) blame(to *[]string, names []string, format string, args ...any) {
	where, layer := f.where, -1
	for _, name := range names {
		if f.bad[name] {
			return
		}
		if n := f.get(name); n != nil && n.layer > layer {
			where, layer = n.where, n.layer
		}
	}
	note(to, where, format, args...)
}

// nearest returns the name that takes the fewest edits to reach.
func nearest(text string, names []string) (best string) {
	a := []rune(fold(text))
	a = a[:min(len(a), 64)]
	least := 1 << 30
	for _, name := range names {
		row := make([]int, len(a)+1)
		for i := range row {
			row[i] = i
		}
		for _, letter := range strings.ToLower(name) {
			diagonal := row[0]
			row[0]++
			for i, other := range a {
				if other != letter {
					diagonal++
				}
				diagonal, row[i+1] = row[i+1], min(diagonal, row[i]+1, row[i+1]+1)
			}
		}
		if row[len(a)] < least {
			best, least = name, row[len(a)]
		}
	}
	return best
}
