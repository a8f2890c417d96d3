version: "2"
run:
  build-tags: [long]
linters:
  default: standard
  enable: [copyloopvar, errorlint, exhaustive, gocritic, gocyclo, intrange, nilerr, predeclared, revive, testifylint, thelper, unconvert, unparam, usetesting, wastedassign]
  settings:
    errcheck:
      # Files that are only read, and writers that keep their own errors.
      exclude-functions: ["(*os.File).Close", "(*github.com/slphy/slphy/radio/file.Reader).Close", fmt.Fprintf]
    exhaustive:
      default-signifies-exhaustive: true
    gocyclo:
      min-complexity: 20
    staticcheck:
      # avo is written to be dot-imported.
      dot-import-whitelist: [github.com/mmcloughlin/avo/build, github.com/mmcloughlin/avo/operand, github.com/mmcloughlin/avo/reg]
    testifylint:
      # Frequencies in whole hertz are exact, and the tests mean to compare them so.
      disable: [float-compare]
    thelper:
      tb: {name: false}
  exclusions:
    rules:
      - {linters: [revive], text: dot-imports}
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
