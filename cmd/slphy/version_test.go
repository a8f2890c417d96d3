package main

import "testing"

func TestVersionPrefersTheOneSetAtBuildTime(t *testing.T) {
	version = "1.2.3"
	defer func() { version = "" }()
	requireFields(t, events(t, 0, "version")[0], `type="version" version="1.2.3"`)
}
