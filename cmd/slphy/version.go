package main

import (
	"cmp"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/slphy/slphy/dsp"
)

// version is set by make dist. Other builds take theirs from the Go toolchain.
var version string

type versionEvent struct {
	Type     string `json:"type"`
	Version  string `json:"version"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
	Path     string `json:"path"`
}

func (a *app) versionCommand() *cobra.Command {
	return &cobra.Command{
		Use: "version", Short: "Print the version, and which kernels this CPU gets", Example: `  slphy version`, Args: cobra.NoArgs,
		Run: func(*cobra.Command, []string) {
			e := versionEvent{"version", version, runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH, dsp.CodePath()}
			if info, ok := debug.ReadBuildInfo(); ok {
				e.Version = cmp.Or(e.Version, info.Main.Version)
			}
			emit(a.output, e)
			a.text("slphy %s (%s, %s, %s kernels)", e.Version, e.Go, e.Platform, e.Path)
		},
	}
}
