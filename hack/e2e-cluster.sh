#!/usr/bin/env bash
# Builds the image, starts a cluster of one node, runs TestCluster from outside it, and removes the cluster.
# Arguments go to the test, such as -test.run=TestCluster/kustomize.
set -euo pipefail
cd "$(dirname "$0")/.."
export CGO_ENABLED=0 PATH=$PWD/bin:$PATH:/usr/sbin

image=docker.io/library/mcptt:dev # what a kubelet takes the chart's default for
version=$(hack/version.sh) commit=$(hack/version.sh commit)
work=$(mktemp -d)

die() { echo "$0: $*" >&2 && exit 1; }

# Each of these defines build_image, start_cluster, outside and stop_cluster.
if docker info >/dev/null 2>&1; then
	source hack/cluster/kind.sh
else
	source hack/cluster/bare.sh
fi
trap 'stop_cluster; rm -rf "$work"' EXIT

hack/tools.sh kubectl helm etcd
go build -o "$work/mcptt" ./cmd/mcptt
go test -c -vet=off -o "$work/cluster.test" ./test/cluster
build_image
start_cluster
MCPTT_DEMO=$work/mcptt outside "$work/cluster.test" -test.v -test.timeout=30m -test.run='^TestCluster$' "$@"
