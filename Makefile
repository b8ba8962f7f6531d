# "make demo" and "make test" need only Go. docs/development.md describes every target.

GO ?= go
# Passed to every "go test", as in: make interop TESTFLAGS='-run Shibboleth -v'
TESTFLAGS ?=
# Which fuzz targets run, as a pattern of "folder Name", and for how long each.
FUZZ ?= .
FUZZTIME ?= 5m
IMAGE ?= ecl:dev
# The public CA roots that go into the image.
CA_ROOTS ?= $(firstword $(wildcard /etc/ssl/certs/ca-certificates.crt /etc/pki/tls/certs/ca-bundle.crt /etc/ssl/cert.pem))
PLATFORMS ?= linux/amd64 linux/arm64 darwin/arm64 windows/amd64

export PATH := $(CURDIR)/bin:$(PATH)
# Without paths in it, Go's build cache serves every checkout.
export GOFLAGS := $(shell $(GO) env GOFLAGS) -trimpath
STATIC_BUILD := CGO_ENABLED=0 $(GO) build -ldflags '-s -w'
PROTO_TOOLS := bin/buf bin/protoc-gen-go bin/protoc-gen-go-grpc

.PHONY: build demo test lint generate interop compat fuzz bench image chart-check chart-apply cluster-test kind-test dist dist-check clean
.DELETE_ON_ERROR:

build:
	$(GO) build -o bin/ecl ./cmd/ecl

demo: build
	bin/ecl demo --once

test:
	$(GO) test $(TESTFLAGS) ./...

lint: bin/golangci-lint $(PROTO_TOOLS)
	bin/golangci-lint run --allow-serial-runners ./...
	bin/golangci-lint run --allow-serial-runners --build-tags pkcs11 ./internal/base/pki
	bin/buf lint
	bin/buf format --diff --exit-code
	@rm -rf bin/_generated && bin/buf generate --output bin/_generated
	@diff -r -x '*.proto' -x doc.go -x '*_test.go' bin/_generated/proto proto \
		|| { echo 'The generated code is out of date; run "make generate".' >&2; exit 1; }
	@$(GO) run ./tools/reference >bin/configuration.md && diff docs/configuration.md bin/configuration.md \
		|| { echo 'The configuration reference is out of date; run "make generate".' >&2; exit 1; }

generate: $(PROTO_TOOLS)
	bin/buf format --write
	bin/buf generate
	$(GO) run ./tools/reference >bin/configuration.md && mv bin/configuration.md docs/

# These tests depend on other programs, which Go's cache of results cannot see.
interop:
	$(GO) test -tags interop -count=1 -timeout 30m $(TESTFLAGS) ./test/interop/...

# Compares today's code with each commit in test/compat/release/releases.txt.
compat: bin/apidiff bin/buf bin/helm
	$(GO) test -tags compat -count=1 -timeout 30m $(TESTFLAGS) ./test/compat/...

# Go fuzzes one target at a time. An input that fails is left in its package's testdata/fuzz.
fuzz:
	@grep -r --exclude-dir=bin --include='*_test.go' '^func Fuzz' . | sed -E 's|/[^/]*:func ([[:alnum:]]+).*| \1|' | sort | grep -E '$(FUZZ)' \
		| { ran=; while read -r folder name; do \
			echo "$$folder $$name"; ran=1; \
			$(GO) test -run '^$$' -fuzz "^$$name$$" -fuzztime $(FUZZTIME) $(TESTFLAGS) "$$folder" || exit; \
		done; test -n "$$ran" || { echo 'No fuzz target matches $(FUZZ).' >&2; exit 1; }; }

bench:
	@test -n '$(WORKLOAD)' || { echo 'Give WORKLOAD=FOLDER; docs/performance.md says what it holds.' >&2; exit 1; }
	$(GO) test -tags bench -count=1 -timeout 2h -v ./test/bench $(TESTFLAGS) -workload '$(abspath $(WORKLOAD))'

image:
	@test -n '$(CA_ROOTS)' || { echo 'No CA roots were found; give CA_ROOTS=FILE.' >&2; exit 1; }
	GOOS=linux $(STATIC_BUILD) -o bin/image/ecl ./cmd/ecl
	install -m 0644 '$(CA_ROOTS)' bin/image/ca-certificates.crt
	chmod 0755 bin/image/ecl && mkdir -p bin/image/data
	docker build --quiet --tag '$(IMAGE)' --file deploy/Dockerfile bin/image

CLUSTER_TEST = $(GO) test -tags cluster -count=1 -timeout 90m ./test/cluster $(TESTFLAGS)

chart-check: bin/helm
	$(CLUSTER_TEST) -run '^TestChart'

chart-apply: bin/helm
	@test -n '$(KUBECONFIG)' || { echo 'Give KUBECONFIG=FILE, for an API server that can be spared.' >&2; exit 1; }
	$(CLUSTER_TEST) -v -run '^TestAPIServer'

cluster-test: bin/helm image
	$(CLUSTER_TEST) -v -run '^TestDocker$(if $(FAULT),Faults/$(FAULT))' -image '$(IMAGE)'

kind-test:
	@command -v kind >/dev/null && command -v kubectl >/dev/null \
		|| { echo 'kind-test needs kind (https://kind.sigs.k8s.io) and kubectl.' >&2; exit 1; }
	$(MAKE) bin/helm image
	$(CLUSTER_TEST) -v -run '^TestKind' -image '$(IMAGE)'

dist: bin/helm
	tools/release/build $(PLATFORMS)

dist-check:
	tools/release/check

clean:
	rm -rf bin dist

# Each tool is pinned in a module of its own, so that its requirements do not become ECL's.
bin/apidiff: tools/apidiff/go.mod
bin/buf: tools/buf/go.mod
bin/golangci-lint: tools/lint/go.mod
bin/helm: tools/helm/go.mod
bin/protoc-gen-go bin/protoc-gen-go-grpc: tools/protoc/go.mod
bin/apidiff bin/golangci-lint bin/helm $(PROTO_TOOLS):
	$(GO) -C $(<D) build -o $(CURDIR)/bin/ tool
	@touch $@
