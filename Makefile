ASM := internal/simd/_asm
LINT ?= golangci-lint
FUZZTIME ?= 30s

.PHONY: build dist test test-paths test-plain test-arm64 test-radios test-long lint cross generate fuzz bench

build:
	CGO_ENABLED=0 go build -o slphy ./cmd/slphy

dist:
	.ci/dist

test:
	go test ./...

# The receiver again, on the kernels that this CPU would not pick.
test-paths:
	SLPHY_SIMD=avx2 go test -count=1 ./dsp/... ./phy/... ./internal/polar ./internal/seq ./ue/...
	go test -tags purego ./dsp/... ./phy/ldpc ./phy/ofdm ./phy/psfch ./phy/pssch ./internal/polar ./radio/sim ./radio/uhd ./radio/internal/...
	go test -tags purego ./ue -run 'Example|ConfiguredPosition|ListenerReports'

# Every test without assembly, which is several times slower.
test-plain:
	go test -tags purego -timeout 0 ./...

# The plain Go path on another processor (Debian: qemu-user and libc6-arm64-cross). The drivers' tests
# and those of the command start processes of their own, so they need a real one.
test-arm64:
	CGO_ENABLED=0 GOARCH=arm64 go test -timeout 0 -exec 'qemu-aarch64 -L /usr/aarch64-linux-gnu' \
		$$(go list ./... | grep -vE '/(cmd/slphy|radio/(uhd|hackrf|soapy|zmq)|internal/(tunnel|livepage|report|browsertest))$$')

# The drivers against the vendors' libraries. .ci/run names the packages that this needs.
test-radios:
	SLPHY_REQUIRE_RADIOS=1 go test ./radio/... ./cmd/...

test-long:
	go test -tags long -timeout 0 -run 'TestLong' ./...

lint:
	go vet -tags long ./...
	CGO_ENABLED=0 go build ./...
	$(LINT) run ./...
	cd $(ASM) && go vet . && $(LINT) run .

cross:
	CGO_ENABLED=0 GOARCH=arm64 go build ./...
	CGO_ENABLED=0 GOOS=darwin GOARCH=arm64 go build ./...

generate:
	go generate ./...

# Ordinary test runs replay the corpora; this looks for new inputs.
fuzz:
	grep -r --include='*_test.go' -o '^func Fuzz[A-Za-z]*' . | while IFS=: read -r file name; do \
		go test "$$(dirname "$$file")" -run '^$$' -fuzz "^$${name#func }$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 100x || exit; \
	done

# The comparison needs FFTW's single-precision library (Debian: libfftw3-single3).
bench:
	go run ./cmd/slphy bench
	go test ./dsp/fft -run '^$$' -bench AgainstFFTW -benchtime 300ms
