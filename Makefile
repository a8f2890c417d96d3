ASM := internal/simd/_asm
LINT ?= golangci-lint

.PHONY: build dist test test-paths test-radios test-long lint generate fuzz bench

build:
	CGO_ENABLED=0 go build -o slphy ./cmd/slphy

dist:
	.ci/dist

test:
	go test ./...

# The whole receiver again, on the kernels that this CPU would not pick.
test-paths:
	SLPHY_SIMD=avx2 go test -count=1 ./dsp/... ./phy/... ./ue/...
	go test -tags purego ./dsp/... ./phy/... ./ue/... ./radio/uhd ./radio/internal/...

# The drivers against the vendors' libraries. .ci/run names the packages that this needs.
test-radios:
	SLPHY_REQUIRE_RADIOS=1 go test ./radio/... ./cmd/...

test-long:
	go test -tags long -run 'TestLong' ./...

lint:
	go vet -tags long ./...
	CGO_ENABLED=0 go build ./...
	CGO_ENABLED=0 GOARCH=arm64 go build ./...
	CGO_ENABLED=0 GOOS=darwin GOARCH=arm64 go build ./...
	$(LINT) run ./...
	cd $(ASM) && go vet . && $(LINT) run .

generate:
	go generate ./...

# Ordinary test runs replay the corpora; this looks for new inputs.
fuzz:
	go test ./configs -run '^$$' -fuzz FuzzParse -fuzztime 30s
	go test ./configs -run '^$$' -fuzz FuzzScenario -fuzztime 30s
	go test ./radio/file -run '^$$' -fuzz FuzzMetadata -fuzztime 30s
	go test ./internal/calfile -run '^$$' -fuzz FuzzParse -fuzztime 30s -fuzzminimizetime 1x
	go test ./sched/mac -run '^$$' -fuzz FuzzPDU -fuzztime 30s
	go test ./ue -run '^$$' -fuzz FuzzSamples -fuzztime 30s

# The comparison needs FFTW's single-precision library (Debian: libfftw3-single3).
bench:
	go run ./cmd/slphy bench
	go test ./dsp/fft -run '^$$' -bench AgainstFFTW -benchtime 300ms
