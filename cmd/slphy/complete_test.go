package main

import (
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/slphy/slphy/configs"
)

// completions returns what a shell is offered at the end of a line, and then cobra's directive.
func completions(t *testing.T, line string) (offered []string) {
	t.Helper()
	var out strings.Builder
	require.Equal(t, exitDone, execute(t.Context(), strings.Split("__completeNoDesc "+line, " "), &out, io.Discard))
	return strings.Fields(out.String())
}

func TestCompletion(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.Mkdir("captures", 0o700))
	for _, name := range []string{"sync-mine.yaml", "sync.txt", "captures/a.cf32"} {
		require.NoError(t, os.WriteFile(name, nil, 0o600))
	}
	const files, noFiles, more = ":0", " :4", " :6"
	for line, want := range map[string]string{
		"dem":                              "demo" + noFiles,
		"gen psf":                          "psfch" + noFiles,
		"demo --we":                        "--web" + noFiles,
		"demo ":                            noFiles,
		"demo --duration ":                 noFiles,
		"decode ":                          files,
		"gen ssb --out ":                   files,
		"sim sync":                         "sync-chain sync-loss sync-mine.yaml " + files,
		"sim ./":                           files,
		"sim data ":                        noFiles,
		"gen ssb --config n47-1":           "n47-10mhz " + files,
		"decode a --dialect oai":           "oai-develop oai-sl-1.0" + noFiles,
		"run --set SL-psfch-per":           "sl-PSFCH-Period=" + more,
		"run --set mcs=":                   more,
		"run --role l":                     "listen" + noFiles,
		"run --radio s":                    "soapy sim" + more,
		"scan --radio f":                   more,
		"run --radio uhd:type=b":           "uhd:type=b200" + more,
		"run --radio hackrf:serial=1,rx_g": "hackrf:serial=1,rx_gain=" + more,
		"run --radio file:cap":             "file:captures/" + more,
		"run --radio file:tx=captures/":    "file:tx=captures/a.cf32" + more,
		"scan --band n4":                   "n46 n47" + noFiles,
		"sweep ssb psfc":                   "psfch psfch-false-alarm" + noFiles,
		"completion z":                     "zsh" + noFiles,
	} {
		require.Equal(t, strings.Fields(want), completions(t, line), line)
	}
}

func TestEveryParameterOfferedIsKnown(t *testing.T) {
	names := configs.Parameters()
	require.Subset(t, names, []string{"frequency", "sl-SSID", "sl-NumOfSSSBRepetition"})
	require.NotContains(t, names, "sl-NumberRepeatedSSB")
	for _, name := range names {
		if _, err := configs.Load("", name+"="); err != nil {
			require.NotContains(t, err.Error(), "unknown name")
		}
	}
}

func TestBashIsGivenOnlyTheEndOfAURI(t *testing.T) {
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip(err)
	}
	script, _ := slphy(t, exitDone, "completion bash")
	bash := exec.CommandContext(t.Context(), "bash", "--norc")
	bash.Stdin = strings.NewReader(script + `COMP_WORDBREAKS=" =:" cur=uhd:type=b200,tx_g COMPREPLY=('uhd:type=b200\,tx_gain=')
		__slphy_handle_special_char "$cur" :; __slphy_handle_special_char "$cur" =; echo "${COMPREPLY[@]}"`)
	out, err := bash.CombinedOutput()
	require.NoError(t, err)
	require.Equal(t, "b200,tx_gain=\n", string(out))
}

func TestCompletionScripts(t *testing.T) {
	for _, shell := range []string{"bash", "zsh", "fish", "powershell"} {
		out, _ := slphy(t, exitDone, "completion "+shell)
		require.Contains(t, out, "__complete")
	}
	_, errs := slphy(t, exitBadInput, "completion csh")
	require.Contains(t, errs, "one of bash, zsh")
}
