IMAGE ?= strataboot:dev
ARCH ?= $(shell go env GOARCH)
# Left empty, it is small, unless that would replace another overlay.
OVERLAY ?=
CERTS ?= certs
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64
COMPOSE ?= $(shell docker compose version >/dev/null 2>&1 && echo docker compose || echo docker-compose)
VERSION ?= $(shell scripts/version.sh)

STAMP = -X github.com/strataboot/strataboot/internal/cli.release=$(VERSION)
STATIC = CGO_ENABLED=0 go build -trimpath -ldflags='-s $(STAMP)'
SHA256 = $(shell command -v sha256sum || echo shasum -a 256)
TOOL = scripts/tool.sh
MODULES = . deploy internal/simd/gen
PEERS = internal/learn/testdata/peers.py
PYTHON ?= python3
STRATABOOT_LDFLAGS = $(STAMP)
export IMAGE OVERLAY PYTHON STRATABOOT_LDFLAGS

.PHONY: build example test test-arm64 test-clients race contract lint vet lint-proto lint-go lint-clients lint-shell generate fuzz chaos e2e
.PHONY: bench bench-cluster bench-clients studies case-studies dist wheels r-package image push deploy certs compose-up compose-down clean

build:
	go build -ldflags='$(STAMP)' -o bin/ ./cmd/...

example: build
	bin/coordinator submit --config examples/analysis.yaml --out results/example

test:
	go test -timeout 30m -parallel 4 ./...
	go test -C deploy ./...

# The tests of numbers, on the NEON code, by emulation. The kernel's loops are then hundreds of times slower,
# so this leaves out five tests that search for bandwidths on thousands of rows, and run no loop of their own.
UNEMULATED = SubsampledBandwidths|EachKindOfStructure|TheSimplestDensity|ADesignIsFittedAsWritten|ClusterEffectsAreNot
EMULATED = GOARCH=arm64 go test -exec qemu-aarch64 -timeout 1h
NUMERICAL = ./pkg/... ./internal/simd ./internal/learn ./internal/radix ./internal/cubic ./internal/formula ./internal/analysis
# One package takes most of the time, so the tests run in two halves, by their names.
test-arm64:
	$(EMULATED) ./internal/cli -run 'Reference|Bandwidths'
	$(EMULATED) -run '^Test[A-L]' -skip '$(UNEMULATED)' $(NUMERICAL) & first=$$!; \
	  $(EMULATED) -skip '^Test[A-L]|$(UNEMULATED)' $(NUMERICAL); second=$$?; \
	  wait $$first && exit $$second

test-clients:
	scripts/clients.sh test

# Under the detector the numerical tests take minutes and share nothing, so this
# runs those in which goroutines meet, with the cluster's programs built for it too.
race:
	go test -race ./internal/cluster/blob ./internal/job ./internal/cluster/ledger ./internal/cluster/scheduler ./internal/cluster/segment ./internal/cluster/security ./internal/cluster/client ./internal/cluster/worker ./internal/cluster/server
	go test -race ./internal/cli ./internal/input/table ./internal/learn ./pkg/nuisance ./pkg/estimate -run 'Threads'
	STRATABOOT_BUILD_FLAGS=-race go test -race -parallel 4 ./test/cluster -run 'Chaos|EmptyDisks|EveryKind' -schedules 1

contract:
	scripts/contract.sh
	go test ./internal/cli -run '^TestContract'

lint: vet lint-proto lint-go lint-clients lint-shell

vet:
	@test -z "$$(gofmt -l .)" || { echo "gofmt would change:"; gofmt -l .; exit 1; }
	for module in $(MODULES); do (cd $$module && go vet -tags e2e ./... && go mod tidy -diff) || exit 1; done
	GOARCH=arm64 go vet ./internal/simd

lint-proto:
	$(TOOL) buf lint
	$(TOOL) buf format --diff --exit-code

lint-go:
	go run ./internal/lint .
	for module in $(MODULES); do (cd $$module && $(CURDIR)/$(TOOL) golangci-lint run) || exit 1; done

# lintr knows a package's own functions only once it is installed.
lint-clients:
	cd clients/python && $(PYTHON) -m flake8 . $(CURDIR)/$(PEERS) && $(PYTHON) -m mypy --cache-dir /dev/null
	$(PYTHON) -m mypy --strict --cache-dir /dev/null $(PEERS)
	library=$$(mktemp -d) && trap 'rm -rf $$library' EXIT && R CMD INSTALL --no-configure --library=$$library clients/r >/dev/null && \
	  R_LIBS=$$library Rscript -e 'found <- lintr::lint_dir("clients/r"); print(found); quit(status = length(found) > 0)'

lint-shell:
	shellcheck .ci/run scripts/*.sh deploy/k8s/deploy.sh deploy/slurm/*.sbatch clients/r/configure*

generate:
	$(TOOL) protoc-gen-go --version
	$(TOOL) protoc-gen-go-grpc --version
	$(TOOL) buf generate
	go generate ./...

FUZZTIME ?= 3m
fuzz:
	go test ./internal/formula -run '^$$' -fuzz FuzzFormula -fuzztime $(FUZZTIME) -fuzzminimizetime 2s
	for reader in Text Workbook Parquet Stata SPSS Transport Frame; do \
	  go test ./internal/input/table -run '^$$' -fuzz Fuzz$$reader -fuzztime $(FUZZTIME) -fuzzminimizetime 2s || exit 1; \
	done

chaos:
	go test ./test/cluster -count 1 -timeout 2h -parallel 8 -run Chaos -schedules 300

e2e: image
	go test -C deploy -tags e2e -count 1 -timeout 20m -v -run EndToEnd

bench: build
	go run ./internal/bench
	go test ./internal/learn -run '^$$' -bench Peers -benchtime 1x
	go test ./internal/job/checkpoint -run '^$$' -bench Keeping -benchtime 5x
	go test ./internal/input/table -run '^$$' -bench MillionRows -benchtime 3x -benchmem

bench-cluster:
	go test ./test/cluster -timeout 2h -run '^$$' -bench . -benchtime 1x

bench-clients:
	scripts/clients.sh bench

studies: build
	scripts/studies.sh

case-studies: build
	scripts/manual.sh

dist:
	for platform in $(PLATFORMS); do \
	  name=strataboot-$${platform%/*}-$${platform#*/}; \
	  GOOS=$${platform%/*} GOARCH=$${platform#*/} $(STATIC) -o dist/$$name/ ./cmd/... && \
	  cp -R LICENSE README.md docs examples deploy/slurm dist/$$name/ && \
	  tar -C dist -czf dist/$$name.tar.gz $$name && rm -r dist/$$name || exit 1; \
	done
	cd dist && $(SHA256) strataboot-*-*.tar.gz > SHA256SUMS

wheels:
	for platform in $(PLATFORMS); do \
	  GOOS=$${platform%/*} GOARCH=$${platform#*/} $(PYTHON) clients/python/backend.py dist || exit 1; \
	done

r-package:
	scripts/r-package.sh dist $(PLATFORMS)

image:
	mkdir -p dist/image-$(ARCH)/data
	GOOS=linux GOARCH=$(ARCH) $(STATIC) -o dist/image-$(ARCH)/ ./cmd/...
	docker build --platform linux/$(ARCH) --tag $(IMAGE) --file deploy/Dockerfile dist/image-$(ARCH)

push: image
	docker push $(IMAGE)

deploy: build
	CERTS=$(CERTS) deploy/k8s/deploy.sh

certs: build
	bin/coordinator certs --out $(CERTS)

# The containers' user must read the keys. On the host the closed parent folder guards them.
compose-up: image certs
	chmod 700 $(CERTS)
	chmod -R a+rX $(CERTS)/coordinator $(CERTS)/worker
	CERTS=$(abspath $(CERTS)) $(COMPOSE) --project-name strataboot --file deploy/compose/compose.yaml up --detach

compose-down:
	$(COMPOSE) --project-name strataboot --file deploy/compose/compose.yaml down

clean:
	rm -rf bin dist
