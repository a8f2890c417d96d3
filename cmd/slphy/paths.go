package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// checkPaths refuses a command that would write over one of its inputs, or write two things to one file.
func checkPaths(c *cobra.Command, args []string) error {
	value := func(flag string) string {
		if f := c.Flags().Lookup(flag); f != nil {
			return f.Value.String()
		}
		return ""
	}
	inputs, sent := append([]string{value("config"), value("grants")}, args...), ""
	if path, ok := strings.CutPrefix(value("radio"), "file:tx="); ok {
		sent = path
	} else if path, ok := strings.CutPrefix(value("radio"), "file:"); ok {
		inputs = append(inputs, path)
	}
	var taken []string
	for _, input := range inputs {
		taken = append(taken, filesRead(input)...)
	}
	for _, flag := range []string{"radio", "out", "record", "junit", "csv", "plot", "html"} {
		path := value(flag)
		if flag == "radio" {
			path = sent
		}
		if path == "" {
			continue
		}
		files := filesOf(path)
		for _, file := range files {
			if slices.ContainsFunc(taken, func(other string) bool { return sameFile(file, other) }) {
				return fmt.Errorf("--%s %s would replace another of this command's files; give it a name of its own", flag, value(flag))
			}
		}
		taken = append(taken, files...)
	}
	return nil
}

// filesOf gives both files of a SigMF pair for the name of either.
func filesOf(path string) []string {
	if ext := filepath.Ext(path); ext == ".sigmf-meta" || ext == ".sigmf-data" {
		stem := strings.TrimSuffix(path, ext)
		return []string{stem + ".sigmf-meta", stem + ".sigmf-data"}
	}
	return []string{path}
}

// filesRead gives the files behind an input, which may also be a SigMF pair's stem, or a preset with none.
func filesRead(name string) []string {
	for _, path := range []string{name, strings.TrimSuffix(strings.TrimSuffix(name, "-"), ".sigmf") + ".sigmf-meta"} {
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
			return filesOf(path)
		}
	}
	return nil
}

// sameFile also holds for two names of a file that is yet to be written.
func sameFile(a, b string) bool {
	same := func(a, b string) bool {
		one, errA := os.Stat(a)
		other, errB := os.Stat(b)
		return errA == nil && errB == nil && os.SameFile(one, other)
	}
	return same(a, b) || filepath.Base(a) == filepath.Base(b) && same(filepath.Dir(a), filepath.Dir(b))
}
