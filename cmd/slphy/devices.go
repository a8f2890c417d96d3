package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/internal/radios"
)

// deviceCommands find and check radios.
func (a *app) deviceCommands() []*cobra.Command {
	return []*cobra.Command{a.scanCommand(), a.devicesCommand(), a.doctorCommand()}
}

type deviceEvent struct {
	Type    string `json:"type"`
	Driver  string `json:"driver"`
	Model   string `json:"model"`
	Serial  string `json:"serial"`
	URI     string `json:"uri"`
	Problem string `json:"problem,omitempty"`
}

func (a *app) devicesCommand() *cobra.Command {
	var uri string
	c := &cobra.Command{
		Use:   "devices",
		Short: "List the radios that are attached",
		Long: `List the radios that are attached, each with the URI that opens it.

UHD and some SoapySDR modules also ask on the local network. --radio keeps the search to one
driver, and to its options.`,
		Example: `  slphy devices
  slphy devices --radio uhd:type=b200`,
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			found, err := a.findDevices(uri)
			if err != nil {
				return err
			}
			return a.listDevices(found)
		},
	}
	c.Flags().StringVar(&uri, "radio", "", "look only for this `URI`, such as uhd or soapy:driver=lime")
	return c
}

// findDevices asks one driver, or all. Then it is a failure only if none can look.
func (a *app) findDevices(uri string) (all []deviceEvent, err error) {
	uris, failures := []string{uri}, []error(nil)
	if uri == "" {
		uris = nil
		for _, d := range radios.Drivers() {
			uris = append(uris, d.Name)
		}
	}
	for _, uri := range uris {
		found, err := radios.Find(uri)
		if err != nil {
			failures = append(failures, err)
		}
		driver, _, _ := strings.Cut(strings.ToLower(uri), ":")
		for _, f := range found {
			all = append(all, deviceEvent{"device", driver, f.Model, f.Serial, strings.TrimSuffix(driver+":"+f.Options, ":"), f.Problem})
		}
	}
	if len(failures) == len(uris) {
		return nil, deviceFailure(errors.Join(failures...))
	}
	for _, err := range failures {
		a.note("not searched: %v", err)
	}
	return all, nil
}

func (a *app) listDevices(found []deviceEvent) error {
	if len(found) == 0 {
		a.note("no radio was found: check its cable and its power, and see slphy doctor")
		return errNothing
	}
	var table strings.Builder
	w := tabwriter.NewWriter(&table, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "Model\tSerial\tURI")
	for _, d := range found {
		emit(a.output, d)
		fmt.Fprintf(w, "\n%s\t%s\t%s", d.Model, cmp.Or(d.Serial, "unknown"), d.URI)
		if d.Problem != "" {
			fmt.Fprintf(w, " (%s)", d.Problem)
		}
	}
	err := w.Flush()
	a.text("%s", &table)
	return err
}
