package main

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/slphy/slphy/configs"
	"github.com/slphy/slphy/hwtest"
	"github.com/slphy/slphy/internal/scan"
	"github.com/slphy/slphy/internal/sweep"
)

// completer suggests words that go on from what has been typed. None loads a library or opens a device.
type completer = cobra.CompletionFunc

// addCompletion adds the completion command, and suggestions for every command's flags and arguments.
func addCompletion(root *cobra.Command) {
	flags := map[string]completer{
		"config":  wordsOrFiles(configs.Presets),
		"set":     completeSet,
		"dialect": oneOf("3gpp", "oai-develop", "oai-sl-1.0"),
		"radio":   completeRadio,
		"role":    oneOf(string(configs.RoleSyncRef), string(configs.RoleUE), string(configs.RoleListen)),
		"format":  oneOf("cf32_le", "ci16_le", "ci8", "cu8"),
		"harq":    oneOf("ack", "nack"),
		"cast":    completeCast,
		"band":    words(scan.Bands),
	}
	arguments := map[string]completer{
		"sim":    once(wordsOrFiles(configs.Scenarios)),
		"decode": once(anyFile),
		"sweep":  words(sweepNames),
		"hwtest": words(hwtestNames),
	}
	var visit func(c *cobra.Command)
	visit = func(c *cobra.Command) {
		c.LocalFlags().VisitAll(func(f *pflag.Flag) {
			complete := flags[f.Name]
			if value, _ := pflag.UnquoteUsage(f); complete == nil && value != "FILE" && value != "DIR" {
				complete = cobra.NoFileCompletions
			}
			if complete != nil {
				_ = c.RegisterFlagCompletionFunc(f.Name, complete) // it fails only for a flag that has its own
			}
		})
		if c.ValidArgsFunction == nil && c.ValidArgs == nil {
			if c.ValidArgsFunction = arguments[c.Name()]; c.ValidArgsFunction == nil && !strings.Contains(c.Use, " FILE") {
				c.ValidArgsFunction = cobra.NoFileCompletions
			}
		}
		for _, sub := range c.Commands() {
			visit(sub)
		}
	}
	root.AddCommand(completionCommand())
	visit(root)
}

func completionCommand() *cobra.Command {
	shells := []string{"bash", "zsh", "fish", "powershell"}
	what := "a shell, one of " + strings.Join(shells, ", ")
	return &cobra.Command{
		Use:   "completion SHELL",
		Short: "Print the script that lets a shell complete commands, flags and names",
		Long:  "Print the script that lets a shell complete commands, flags and names.\n\nSHELL is " + what + ". bash needs the package bash-completion.",
		Example: `  source <(slphy completion bash)
  slphy completion zsh > "${fpath[1]}/_slphy"
  slphy completion fish > ~/.config/fish/completions/slphy.fish`,
		Args: oneArgument(what), ValidArgs: shells,
		RunE: func(c *cobra.Command, args []string) error {
			switch root, out := c.Root(), c.OutOrStdout(); args[0] {
			case "bash":
				err := root.GenBashCompletionV2(out, true)
				c.Print(bashURIs)
				return err
			case "zsh":
				return root.GenZshCompletion(out)
			case "fish":
				return root.GenFishCompletion(out, true)
			case "powershell":
				return root.GenPowerShellCompletionWithDesc(out)
			}
			return oneArgument(what)(c, nil)
		},
	}
}

// bashURIs replaces a function of cobra's, which repeats part of a word that has both a colon and an
// equals sign. bash wants only what follows the last of them.
const bashURIs = `
__slphy_handle_special_char() {
    local breaks=${COMP_WORDBREAKS//[^:=]/}
    [[ $2 == = && -n $breaks ]] || return 0
    local lead=${1%"${1##*[$breaks]}"}
    COMPREPLY=("${COMPREPLY[@]//\\,/,}")
    COMPREPLY=("${COMPREPLY[@]#"$lead"}")
}
`

// matching returns the words that start with some text, in any case, each between a lead and a tail.
func matching(all []string, typed, lead, tail string) (found []string) {
	for _, word := range all {
		if strings.HasPrefix(strings.ToLower(word), strings.ToLower(typed)) {
			found = append(found, lead+word+tail)
		}
	}
	return found
}

func words(list func() []string) completer {
	return func(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
		return matching(list(), typed, "", ""), cobra.ShellCompDirectiveNoFileComp
	}
}

func oneOf(all ...string) completer { return words(func() []string { return all }) }

// wordsOrFiles leaves it to the shell to offer files once no word fits.
func wordsOrFiles(list func() []string) completer {
	return func(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
		found := matching(list(), typed, "", "")
		if len(found) > 0 {
			found = append(found, slices.DeleteFunc(paths(typed, ""), func(path string) bool {
				return !slices.Contains([]string{".yaml", ".yml", ".json"}, filepath.Ext(path))
			})...)
		}
		return found, cobra.ShellCompDirectiveDefault
	}
}

func anyFile(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	return nil, cobra.ShellCompDirectiveDefault
}

// once completes only the first argument.
func once(first completer) completer {
	return func(c *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
		if len(args) > 0 {
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
		return first(c, args, typed)
	}
}

// paths lists the files and folders whose paths start with some text, each after a lead.
func paths(typed, lead string) (found []string) {
	dir, start := filepath.Split(typed)
	entries, _ := os.ReadDir(dir + ".") // a folder that cannot be read offers nothing
	for _, e := range entries {
		name := e.Name()
		if !strings.HasPrefix(name, start) || start == "" && name[0] == '.' || strings.ContainsAny(name, "\t\n") {
			continue
		}
		if e.IsDir() {
			name += "/"
		}
		found = append(found, lead+dir+name)
	}
	return found
}

// unfinished is for words that more is typed after.
const unfinished = cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveNoSpace

func completeSet(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
	return matching(configs.Parameters(), typed, "", "="), unfinished
}

func completeCast(c *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
	casts := []string{"unicast", "groupcast", "groupcast-nack"}
	if c.Name() != "psfch" {
		casts = append(casts, "broadcast")
	}
	return matching(casts, typed, "", ""), cobra.ShellCompDirectiveNoFileComp
}

func sweepNames() (names []string) {
	for _, t := range sweep.Tests() {
		names = append(names, t.Name)
	}
	return names
}

func hwtestNames() []string {
	names, _ := hwtest.Options{}.Names() // only a choice of tests can be wrong
	return names
}

// radioOptions holds the usual options of each driver, with the usual values of those that have some.
var radioOptions = map[string]string{
	"uhd": "type=b200 type=x300 type=n3xx type=x4xx serial= addr= rate= master_clock_rate= rx_gain= tx_gain= lo_offset= rx_antenna= tx_antenna= channel= lead= pad= " +
		"clock_source=internal clock_source=external clock_source=gpsdo time_source=internal time_source=external time_source=gpsdo",
	"hackrf": "serial= tx= rx= rate= rx_gain= tx_gain= rx_amp=on tx_amp=on ppm= lo_offset= clock_source=external",
	"soapy":  "driver=lime driver=bladerf driver=plutosdr serial= rate= rx_gain= tx_gain= lo_offset= rx_antenna= tx_antenna= clock_source= channel= lead= pad=",
	"zmq":    "tx=tcp:// rx=tcp://",
	"rfsim":  "listen= connect=",
}

func completeRadio(c *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
	driver, options, hasOptions := strings.Cut(typed, ":")
	switch {
	case !hasOptions:
		drivers := []string{"uhd", "hackrf", "soapy"}
		if c.Name() == "run" {
			drivers = append(slices.Sorted(maps.Keys(radioOptions)), "file:")
		}
		if c.Name() != "devices" {
			drivers = append(drivers, "sim")
		}
		return matching(drivers, typed, "", ""), unfinished
	case driver == "file":
		path := strings.TrimPrefix(options, "tx=")
		return paths(path, strings.TrimSuffix(typed, path)), unfinished
	}
	last := options[strings.LastIndex(options, ",")+1:]
	return matching(strings.Fields(radioOptions[driver]), last, strings.TrimSuffix(typed, last), ""), unfinished
}
