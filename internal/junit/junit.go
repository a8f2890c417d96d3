// Package junit writes test results as the JUnit XML that build servers read.
package junit

import (
	"encoding/xml"
	"io"
)

// Suite is one run of some tests.
type Suite struct {
	Name       string     `xml:"name,attr"`
	Properties []Property `xml:"properties>property"`
	Cases      []Case     `xml:"testcase"`
}

// Property describes what was tested.
type Property struct {
	Name  string `xml:"name,attr"`
	Value string `xml:"value,attr"`
}

// Case is one test. It has passed if it has none of the three messages.
type Case struct {
	Name    string   `xml:"name,attr"`
	Class   string   `xml:"classname,attr"`
	Failure *Message `xml:"failure"`
	Error   *Message `xml:"error"` // the test could not finish
	Skipped *Message `xml:"skipped"`
	Output  string   `xml:"system-out,omitempty"`
}

// Message is a reason.
type Message struct {
	Text string `xml:"message,attr"`
}

// Write writes a whole document.
func Write(w io.Writer, s Suite) error {
	var document struct {
		XMLName xml.Name `xml:"testsuites"`
		Counted struct {
			Suite
			Tests    int `xml:"tests,attr"`
			Failures int `xml:"failures,attr"`
			Errors   int `xml:"errors,attr"`
			Skipped  int `xml:"skipped,attr"`
		} `xml:"testsuite"`
	}
	counted := &document.Counted
	counted.Suite, counted.Tests = s, len(s.Cases)
	for _, c := range s.Cases {
		switch {
		case c.Failure != nil:
			counted.Failures++
		case c.Error != nil:
			counted.Errors++
		case c.Skipped != nil:
			counted.Skipped++
		}
	}
	text, err := xml.MarshalIndent(document, "", "  ")
	if err == nil {
		_, err = io.WriteString(w, xml.Header+string(text)+"\n")
	}
	return err
}
