package browsertest_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/slphy/slphy/internal/browsertest"
)

func TestSeesErrorsAndRequests(t *testing.T) {
	var reached atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/other" {
			reached.Store(true)
		}
		// Without the harness's rules, Chromium would take other.localhost to this same server.
		fmt.Fprintf(w, `<!doctype html><link rel="icon" href="data:,"><p id="p">text</p>
<img src="http://%s/other" onerror="window.failed = true">
<script>console.log("harmless"); console.error("said"); throw new Error("thrown")</script>`, strings.Replace(r.Host, "127.0.0.1", "other.localhost", 1))
	}))
	defer server.Close()
	dir := t.TempDir()
	t.Setenv("SLPHY_SCREENSHOTS", dir)

	p := browsertest.Open(t, server.URL)
	p.Wait("window.failed")
	assert.Equal(t, "text", p.Text("#p"))
	assert.Equal(t, 1280, browsertest.Eval[int](p, "innerWidth"))
	assert.Equal(t, []string{server.URL + "/", strings.Replace(server.URL, "127.0.0.1", "other.localhost", 1) + "/other"}, p.Requests())
	assert.False(t, reached.Load())
	errors := strings.Join(p.Errors(), "\n")
	for _, want := range []string{"said", "thrown", "ERR_NAME_NOT_RESOLVED"} {
		assert.Contains(t, errors, want)
	}
	assert.NotContains(t, errors, "harmless")
	p.Screenshot("page")
	assert.FileExists(t, filepath.Join(dir, "page.png"))
}
