//go:build long

package main

import "testing"

func TestLongTransferBetweenNamespaces(t *testing.T) {
	transferBetweenNamespaces(t, "n47-20mhz", 10<<20)
}
