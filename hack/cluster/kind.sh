# For e2e-cluster.sh: kind, with the radios on this machine. Their route to the pods takes Linux and sudo.

[[ $(uname) == Linux ]] || die "the radios need a route to kind's pods, which only Linux has"
name=mcptt-e2e-$$
pods=10.244.0.0/16
export KUBECONFIG=$work/kubeconfig

as_root() { if ((EUID == 0)); then "$@"; else sudo "$@"; fi; }

build_image() { docker build --build-arg VERSION="$version" --build-arg COMMIT="$commit" --tag "$image" .; }

start_cluster() {
	local address
	hack/tools.sh kind
	kind create cluster --name "$name" --wait 5m
	kind load docker-image --name "$name" "$image"
	address=$(docker inspect --format '{{.NetworkSettings.Networks.kind.IPAddress}}' "$name-control-plane")
	as_root ip route add "$pods" via "$address"
	node=$address
}

outside() { "$@"; }

stop_cluster() {
	[[ -z ${node:-} ]] || as_root ip route del "$pods" via "$node" || true
	[[ ! -x bin/kind ]] || kind delete cluster --name "$name"
}
