# One setting for every build and test, so that Kubernetes and etcd are compiled only once.
export CGO_ENABLED := 0
export GOFLAGS += -trimpath

IMAGE ?= mcptt:dev
VERSION ?= $(shell hack/version.sh)
COMMIT = $(shell hack/version.sh commit)
CONTAINER_TOOL ?= docker
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64

.PHONY: help
help: ## List the targets.
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "  %-14s%s\n", $$1, $$2 }' $(MAKEFILE_LIST)

.PHONY: demo
demo: build tools ## Start the whole system on loopback and play an incident.
	bin/mcptt demo

.PHONY: test
test: build tools ## Run the unit tests and the stories of a whole system.
	hack/test.sh

.PHONY: test-outside
test-outside: build tools ## Test with SIPp, Kamailio and other peers, and test the manual, the chart and standalone.
	@hack/tools.sh helm
	hack/test.sh outside

.PHONY: bench
bench: build tools ## Measure the system on loopback, beside its peers. BENCH has the flags.
	go run ./test/bench $(BENCH)

.PHONY: bench-scale
bench-scale: build tools ## Measure at 1,000, 10,000 and 100,000 users. BENCH='-sizes 1000,10000' chooses.
	go run ./test/bench -suite scale $(BENCH)

.PHONY: soak
soak: build tools ## Run under churn for an hour, and watch for growth. BENCH='-for 10m' shortens it.
	go run ./test/bench -suite soak $(BENCH)

.PHONY: picture
picture: build tools ## Make docs/board.svg from a real run. It needs tmux.
	go run ./hack/picture

.PHONY: chaos
chaos: build tools ## Strike a system under load with random faults, and check its history. CHAOS has the flags.
	go run ./test/chaos $(CHAOS)

.PHONY: fuzz
fuzz: ## Fuzz every parser for FUZZTIME (10m) each. FUZZ is a pattern that chooses among them.
	hack/fuzz.sh '$(FUZZ)'

.PHONY: e2e-cluster
e2e-cluster: tools ## Build the image, install the chart on a throwaway cluster, and disturb it in mid-call.
	hack/e2e-cluster.sh

.PHONY: build
build: ## Build bin/mcptt, which is also the kubectl plugin.
	go build -o bin/mcptt ./cmd/mcptt
	@ln -sf mcptt bin/kubectl-mcptt && ln -sf mcptt bin/kubectl_complete-mcptt

.PHONY: dist
dist: ## Put a release in dist/. VERSION, IMAGE, DOWNLOAD_URL and PLATFORMS shape it.
	@hack/tools.sh helm
	go run ./hack/dist -version '$(VERSION)' -commit '$(COMMIT)' -image '$(IMAGE)' -url '$(DOWNLOAD_URL)' -platforms '$(PLATFORMS)'

.PHONY: tools
tools: ## Put kube-apiserver, etcd and kubectl in bin/.
	@hack/tools.sh kube-apiserver etcd kubectl

.PHONY: generate
generate: ## Generate the API's Go code, the CRDs, the operator's role, the chart's copies of them, config/default, the JSON schemas, docs/api.md and the eBPF object.
	@hack/tools.sh controller-gen helm
	bin/controller-gen object applyconfiguration crd paths=./api/... output:crd:dir=config/crd/bases
	bin/controller-gen rbac:roleName=mcptt-operator paths=./controllers/... output:rbac:dir=config/rbac
	hack/manifests.sh
	go run ./hack/reference
	hack/bpf.sh

.PHONY: lint
lint: ## Run golangci-lint and go vet on all code and tests.
	@hack/tools.sh golangci-lint
	bin/golangci-lint run ./...
	go vet ./...

.PHONY: docker-build
docker-build: ## Build the container image, named by IMAGE.
	$(CONTAINER_TOOL) build --build-arg VERSION=$(VERSION) --build-arg COMMIT=$(COMMIT) --tag $(IMAGE) .

.PHONY: clean
clean: ## Remove bin/ and dist/.
	rm -rf bin dist
