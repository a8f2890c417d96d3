// Package radios opens the device that a URI names.
package radios

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/slphy/slphy/radio"
	"github.com/slphy/slphy/radio/hackrf"
	"github.com/slphy/slphy/radio/soapy"
	"github.com/slphy/slphy/radio/uhd"
)

// URIError is a fault in what the user wrote, not in the device.
type URIError struct{ error }

// Driver is a driver of hardware. Each function loads the vendor's library.
type Driver struct {
	Name    string
	Library func() (version, path string, err error)
	find    func(options string) ([]radio.Found, error)
	open    func(ctx context.Context, options string, r radio.Request) (radio.Radio, error)
}

// Drivers lists the drivers of hardware.
func Drivers() []Driver {
	return []Driver{
		{"uhd", uhd.Library, uhd.Find, uhd.Open},
		{"hackrf", hackrf.Library, hackrf.Find, hackrf.Open},
		{"soapy", soapy.Library, soapy.Find, soapy.Open},
	}
}

// Lookup splits a URI into its driver and its options. An error is a URIError.
func Lookup(uri string) (d Driver, options string, err error) {
	name, options, _ := strings.Cut(uri, ":")
	for _, d := range Drivers() {
		if strings.EqualFold(name, d.Name) {
			return d, options, nil
		}
	}
	return d, "", URIError{fmt.Errorf("--radio %q names no driver that slphy has; hardware is uhd, hackrf or soapy, with options after a colon", uri)}
}

// Open opens a device. An error is a URIError, or else the device's.
func Open(ctx context.Context, uri string, r radio.Request) (radio.Radio, error) {
	d, options, err := Lookup(uri)
	if err != nil {
		return nil, err
	}
	opened, err := d.open(ctx, options, r)
	return opened, blame(err)
}

// Find lists the devices that a URI matches. Errors are as for Open.
func Find(uri string) ([]radio.Found, error) {
	d, options, err := Lookup(uri)
	if err != nil {
		return nil, err
	}
	found, err := d.find(options)
	return found, blame(err)
}

func blame(err error) error {
	if errors.As(err, new(radio.RequestError)) {
		return URIError{err}
	}
	return err
}
