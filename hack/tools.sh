#!/usr/bin/env bash
# Puts the named tools in bin/. Each is one that is already installed at a fitting version, else comes from
# conda-forge where micromamba is present, else from its makers.
set -euo pipefail

kubernetes=1.34.3
etcd=3.4.16
helm=4.2.0
kind=0.30.0
coredns=1.8.4
golangci_lint=2.12.2
controller_gen=0.22.0
setup_envtest=0.25.3

bin="$(cd "$(dirname "$0")/.." && pwd)/bin"

# fits TOOL PATH succeeds if the program at PATH is a version of TOOL that this project works with.
fits() {
	local ask=(--version) want
	case $1 in
	kube-apiserver) want='v1\.3[2-7]\.' ;; # the CRDs' selectable fields need 1.32
	kubectl) ask=(version --client) want='Client Version: v1\.3[3-5]\.' ;;
	etcd) want='etcd Version: 3\.[4-7]\.' ;;
	helm) ask=(version --short) want='^v4\.' ;;
	kind) ask=(version) want='^kind v0\.[3-9][0-9]\.' ;;
	coredns) want='CoreDNS-1\.' ;;
	controller-gen) want="v$controller_gen\$" ;;
	golangci-lint) want="version v?$golangci_lint |from \(612004e" ;; # conda-forge's build names only a commit
	*) echo "$0: $1 is not one of this project's tools" >&2 && exit 2 ;;
	esac
	[[ -x $2 && $("$2" "${ask[@]}" 2>/dev/null) =~ $want ]]
}

# link TOOL PATH makes PATH the project's TOOL, if it fits.
link() {
	fits "$1" "$2" || return
	ln -sf "$(cd "$(dirname "$2")" && pwd -P)/$1" "$bin/$1"
}

from_machine() {
	link "$1" "${KUBEBUILDER_ASSETS:-$bin}/$1" || link "$1" "$(command -v "$1")"
}

from_conda() {
	local prefix packages
	case $1 in
	controller-gen | kind) return 1 ;;
	helm) prefix=$bin/.conda/helm-$helm packages=("kubernetes-helm=$helm") ;;
	coredns) prefix=$bin/.conda/coredns-$coredns packages=("coredns=$coredns") ;;
	golangci-lint) prefix=$bin/.conda/golangci-lint-$golangci_lint packages=("golangci-lint=$golangci_lint") ;;
	*)
		prefix=$bin/.conda/kubernetes-$kubernetes
		packages=("kubernetes-server=$kubernetes" "kubernetes-client=$kubernetes" "etcd=$etcd")
		;;
	esac
	link "$1" "$prefix/bin/$1" && return
	command -v micromamba >/dev/null || return
	echo "Getting ${packages[*]} from conda-forge"
	micromamba create --quiet --yes --prefix "$prefix" --override-channels --channel conda-forge "${packages[@]}" &&
		link "$1" "$prefix/bin/$1"
}

from_makers() {
	echo "Getting $1 from its makers"
	case $1 in
	controller-gen) GOBIN=$bin go install "sigs.k8s.io/controller-tools/cmd/controller-gen@v$controller_gen" ;;
	helm) GOBIN=$bin go install "helm.sh/helm/v4/cmd/helm@v$helm" ;;
	kind) GOBIN=$bin go install "sigs.k8s.io/kind@v$kind" ;;
	coredns) return 1 ;;
	golangci-lint) GOBIN=$bin go install "github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$golangci_lint" ;;
	*)
		local assets
		assets=$(go run "sigs.k8s.io/controller-runtime/tools/setup-envtest@v$setup_envtest" use "${kubernetes%.*}.x" --print path) &&
			link "$1" "$assets/$1"
		;;
	esac
}

mkdir -p "$bin"
for tool; do
	fits "$tool" "$bin/$tool" && continue
	rm -f "$bin/$tool"
	from_machine "$tool" || from_conda "$tool" || from_makers "$tool" || {
		echo "$0: could not get $tool: install it on PATH and try again" >&2
		exit 1
	}
done
