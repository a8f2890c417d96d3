// Package browsertest opens pages in headless Chromium, for tests. The browser reaches only files and
// this computer's loopback address.
//
// Without Chromium a test is skipped, or fails if SLPHY_REQUIRE_BROWSER is set. SLPHY_BROWSER names the
// program, and SLPHY_SCREENSHOTS a folder for screenshots.
package browsertest

import (
	"cmp"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
)

// patience ends a step that hangs. It is long, as the machine may be busy.
const patience = 90 * time.Second

// Page is a tab in a browser of its own, which ends with the test.
type Page struct {
	t   testing.TB
	ctx context.Context

	mutex            sync.Mutex
	errors, requests []string
}

// Open starts the browser and loads a URL, such as file:///tmp/report.html, in a window of 1280 by 800.
func Open(t testing.TB, url string) *Page {
	t.Helper()
	p := New(t)
	p.Go(url)
	return p
}

// New starts the browser with an empty tab.
func New(t testing.TB) *Page {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(find(t)), chromedp.StartTimeout(patience), chromedp.DisableGPU,
		// The rules hold for numeric addresses too, and a proxy would be a way around them.
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost, EXCLUDE ::1"),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("disable-features", "Translate,MediaRouter,DialMediaRouteProvider,OptimizationHints,AutofillServerCommunication,NetworkTimeServiceQuerying,DnsOverHttps,AsyncDns"),
	)
	for _, name := range []string{"disable-background-networking", "disable-component-update", "disable-component-extensions-with-background-pages",
		"disable-domain-reliability", "disable-quic", "no-pings", "hide-scrollbars"} {
		options = append(options, chromedp.Flag(name, true))
	}
	allocator, release := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	t.Cleanup(release)
	ctx, cancel := chromedp.NewContext(allocator)
	t.Cleanup(cancel)
	p := &Page{t: t, ctx: ctx}
	if err := chromedp.Listen(ctx, p.note); err != nil {
		t.Fatalf("starting Chromium: %v", err)
	}
	p.Resize(1280, 800)
	return p
}

func find(t testing.TB) string {
	t.Helper()
	names := []string{"chromium", "chromium-browser", "google-chrome"}
	if name := os.Getenv("SLPHY_BROWSER"); name != "" {
		names = []string{name}
	}
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	if os.Getenv("SLPHY_REQUIRE_BROWSER") != "" {
		t.Fatalf("the browser tests are required, but none of %v was found", names)
	}
	t.Skipf("none of %v was found; install Chromium, or set SLPHY_BROWSER", names)
	return ""
}

func (p *Page) note(event any) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	switch e := event.(type) {
	case *network.EventRequestWillBeSent:
		p.requests = append(p.requests, e.Request.URL)
	case *runtime.EventExceptionThrown:
		text := e.ExceptionDetails.Text
		if thrown := e.ExceptionDetails.Exception; thrown != nil {
			text += " " + thrown.Description
		}
		p.errors = append(p.errors, text)
	case *runtime.EventConsoleAPICalled:
		if e.Type == "error" || e.Type == "assert" {
			var words []string
			for _, a := range e.Args {
				words = append(words, cmp.Or(a.Description, string(a.Value)))
			}
			p.errors = append(p.errors, strings.Join(words, " "))
		}
	case *log.EventEntryAdded:
		if e.Entry.Level == "error" {
			p.errors = append(p.errors, strings.TrimSpace(e.Entry.Text+" "+e.Entry.URL))
		}
	}
}

// Errors returns the console's errors so far: exceptions, console.error, failed loads and broken policies.
func (p *Page) Errors() []string {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return slices.Clone(p.errors)
}

// Requests returns each URL that the page has asked for so far, its own first. Inline data is left out.
func (p *Page) Requests() []string {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return slices.DeleteFunc(slices.Clone(p.requests), func(url string) bool {
		return strings.HasPrefix(url, "data:") || strings.HasPrefix(url, "blob:")
	})
}

// Run does one of chromedp's actions, and ends the test if that fails.
func Run[T any](p *Page, what string, action chromedp.Action[T]) T {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		p.t.Fatalf("%s: %v\nconsole errors: %q", what, err, p.Errors())
	}
	return result
}

// Eval returns the value of a JavaScript expression.
func Eval[T any](p *Page, expression string) T {
	p.t.Helper()
	return Run(p, expression, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
}

// Go loads a URL.
func (p *Page) Go(url string) {
	p.t.Helper()
	Run(p, "loading "+url, chromedp.Navigate(url))
}

// Resize sets the window's size in CSS pixels.
func (p *Page) Resize(width, height int64) {
	p.t.Helper()
	Run(p, "resizing", chromedp.EmulateViewport(width, height))
}

// Wait returns once a JavaScript expression is true. It works on pages whose policy forbids eval.
func (p *Page) Wait(expression string) {
	p.t.Helper()
	for end := time.Now().Add(patience); !Eval[bool](p, "Boolean("+expression+")"); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(end) {
			p.t.Fatalf("never true: %s\nconsole errors: %q", expression, p.Errors())
		}
	}
}

// Text returns the text of the first element that a CSS selector matches.
func (p *Page) Text(selector string) string {
	p.t.Helper()
	return Run(p, "reading "+selector, chromedp.TextContent(chromedp.CSS(selector)))
}

// Click clicks the first element that a CSS selector matches.
func (p *Page) Click(selector string) {
	p.t.Helper()
	Run(p, "clicking "+selector, chromedp.Click(chromedp.CSS(selector)))
}

// Screenshot saves the whole page as NAME.png in the folder that SLPHY_SCREENSHOTS names, if that is set.
func (p *Page) Screenshot(name string) {
	p.t.Helper()
	dir := os.Getenv("SLPHY_SCREENSHOTS")
	if dir == "" {
		return
	}
	const png = 100
	picture := Run(p, "taking a screenshot", chromedp.FullScreenshot(png))
	err := os.MkdirAll(dir, 0o755)
	if err == nil {
		err = os.WriteFile(filepath.Join(dir, name+".png"), picture, 0o644)
	}
	if err != nil {
		p.t.Fatal(err)
	}
}
