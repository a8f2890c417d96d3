// Package radios opens the device that a URI names.
package radios

import (
	"context"
	"fmt"

	"github.com/slphy/slphy/radio"
)

// URIError is a fault in what the user wrote, not in the device.
type URIError struct{ error }

// Open opens a device. An error is a URIError, or else the device's.
func Open(_ context.Context, uri string, _ radio.Request) (radio.Radio, error) {
	return nil, URIError{fmt.Errorf("--radio %q names no driver that slphy has", uri)}
}
