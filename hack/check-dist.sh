#!/usr/bin/env bash
# Checks a release of HEAD for this machine as its users would meet it, in a clone: the archives, the chart,
# install.yaml, the krew manifest, and `go install`. It needs Linux.
set -euo pipefail
cd "$(dirname "$0")/.."
hack/tools.sh kube-apiserver kubectl helm
export CGO_ENABLED=0 KUBEBUILDER_ASSETS=$PWD/bin KUBERC=off
repository=$PWD commit=$(git rev-parse HEAD) os=$(go env GOOS) arch=$(go env GOARCH)
work=$(mktemp -d) system=''
export KUBECONFIG=$work/system/kubeconfig KUBECACHEDIR=$work/cache
trap '[[ -z $system ]] || { kill "$system" && wait "$system"; } || true; rm -rf "$work"' EXIT

step() { echo "== $*"; }
kubectl() { "$KUBEBUILDER_ASSETS/kubectl" "$@"; }

# says TEXT COMMAND... fails unless the command succeeds and prints the text.
says() {
	local said
	said=$("${@:2}" 2>&1) && [[ $said == *"$1"* ]] && return
	printf '%s: want %s from %s, got:\n%s\n' "$0" "$1" "${*:2}" "$said" >&2
	exit 1
}

# is_version PROGRAM VERSION MODIFIED
is_version() {
	says "\"version\": \"$2\"," "$1" version -o json
	says "\"commit\": \"$commit\"," "$1" version -o json
	says "\"modified\": $3," "$1" version -o json
}

# plays PROGRAM runs the demo far from any checkout.
plays() { (cd "$(mktemp -d "$work/empty.XXXX")" && says 'Stop the system' "$1" demo); }

# clone DIRECTORY
clone() {
	git init --quiet "$1"
	git -C "$1" fetch --quiet --no-tags "file://$repository" HEAD
	git -C "$1" checkout --quiet FETCH_HEAD
}

version=v1.2.3 image=example.org/mcptt:v1.2.3
release() { git -C "$1" tag $version && make -s -C "$1" dist PLATFORMS="$os/$arch" IMAGE=$image DOWNLOAD_URL=https://example.org/$version >/dev/null; }
install() { (cd "$work/clone" && GOBIN=$work/installed go install -buildvcs=true ./cmd/mcptt); }

step "go install, untagged"
clone "$work/clone"
install
is_version "$work/installed/mcptt" "$("$work/clone/hack/version.sh")" false
plays "$work/installed/mcptt"

step "make dist, twice"
release "$work/clone"
clone "$work/other"
release "$work/other"
dist=$work/clone/dist
diff "$dist/checksums.txt" "$work/other/dist/checksums.txt"
(cd "$dist" && sha256sum --check --quiet checksums.txt)

step "go install, tagged and then modified"
install
is_version "$work/installed/mcptt" $version false
echo >>"$work/clone/README.md"
install
is_version "$work/installed/mcptt" $version+dirty true
says $version+dirty "$work/clone/hack/version.sh"

step "the archives"
small=kubectl-mcptt_${version}_${os}_$arch.tar.gz
says "sha256: $(sha256sum <"$dist/$small" | cut -d' ' -f1)" cat "$dist/mcptt.yaml"
says "uri: https://example.org/$version/$small" cat "$dist/mcptt.yaml"
for program in mcptt kubectl-mcptt; do
	mkdir "$work/$program"
	tar -xzf "$dist/${program}_${version}_${os}_$arch.tar.gz" -C "$work/$program"
	is_version "$work/$program/$program" $version false
	PATH=$work/$program:$PATH says 'kubectl mcptt [command]' kubectl mcptt --help
	PATH=$work/$program:$PATH says status kubectl __complete mcptt stat
done
plays "$work/mcptt/mcptt"

step "the chart and install.yaml"
says "appVersion: $version" bin/helm show chart "$dist/mcptt-${version#v}.tgz"
"$work/mcptt/mcptt" standalone --dir "$work/system" --sip-port 0 --dataplanes 0 >/dev/null &
system=$!
until [[ -e $work/system/processes.json ]]; do kill -0 $system && sleep 0.2 || exit; done
# What standalone installed goes first, so that the file meets an empty API server.
kubectl delete crds,validatingadmissionpolicies,validatingadmissionpolicybindings --all >/dev/null
kubectl apply --server-side --force-conflicts --warnings-as-errors -f "$dist/install.yaml" >/dev/null
says $image kubectl get deployments -n mcptt-system -o wide
kubectl wait crds --all --for=condition=Established >/dev/null
step "all is well"
