// Package status draws a run's state as a few lines that a terminal redraws in place.
//
// The cursor rests on an empty line above them. A terminal keeps it there when it wraps lines anew for
// another width, and an echoed key spoils nothing. No mode stays set, so no way of ending leaves one.
package status

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/slphy/slphy/internal/monitor"
)

// Erase removes a frame, and leaves the cursor where the next output belongs.
const Erase = "\r" + clearLine + clearBelow

const (
	clearLine, clearBelow = "\x1b[K", "\x1b[J"
	wrapOff, wrapOn       = "\x1b[?7l", "\x1b[?7h"
)

// Screen is a terminal's size and whether it may have colour.
type Screen struct {
	Width, Height int
	Colour        bool
}

// Frame returns what draws a state over the last frame. url is that of the live page, or "".
func Frame(s *monitor.State, url string, screen Screen) string {
	lines := compose(s, url)
	if lines = lines[:min(len(lines), max(screen.Height-1, 0))]; len(lines) == 0 {
		return Erase
	}
	var b strings.Builder
	b.WriteString("\r" + wrapOff + clearLine) // wide characters could else wrap a line that fits by count
	for _, l := range lines {
		text := fit(fmt.Sprintf("%-9s %s", l.label, l.text), screen.Width-1)
		if screen.Colour && l.style != plain {
			text = "\x1b[" + string(l.style) + "m" + text + "\x1b[m"
		}
		b.WriteString("\r\n" + text + clearLine)
	}
	fmt.Fprintf(&b, "%s%s\r\x1b[%dA", clearBelow, wrapOn, len(lines))
	return b.String()
}

// fit cuts text to a width, and keeps it from steering the terminal.
func fit(text string, width int) string {
	runes := []rune(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text))
	if width = max(width, 1); len(runes) > width {
		runes = append(runes[:width-1], '…')
	}
	return string(runes)
}
