# For e2e-cluster.sh where no Docker runs: a kubelet in namespaces of its own, and the radios in another network
# namespace that has a route to the node and its pods. The image is built with buildah, and nothing is pulled.

cluster=${CLUSTER_SCRIPT:-../shared/cluster/cluster.sh}
[[ -f $cluster ]] || die "Docker is not running, and there is no $cluster to start a cluster without it"
((EUID == 0)) || die "without Docker this needs root"
for tool in buildah containerd runc iptables ip; do
	command -v "$tool" >/dev/null ||
		die "$tool is missing: apt-get install buildah containerd runc containernetworking-plugins iptables iproute2"
done
radios=mcptt-radios-$$
export CLUSTER_DIR=$work/cluster BUILDAH_ISOLATION=chroot

builder() { buildah --root "$work/images" --runroot "$work/run" --storage-driver vfs "$@"; }

# The Dockerfile's builder image gives way to one with just a shell, into which this machine's Go and caches are mounted.
build_image() {
	local container
	mkdir -p "$work/root/tmp"
	cp --parents --dereference /bin/sh $(ldd /bin/sh | grep -o '/[^ ]*') "$work/root"
	container=$(builder from scratch)
	builder copy --quiet "$container" "$work/root" /
	builder config --env PATH=/usr/local/go/bin:/bin --env GOTOOLCHAIN=local --env GOPROXY=off \
		--env GOMODCACHE=/modules --env GOCACHE=/cache "$container"
	builder commit --quiet --rm "$container" localhost/builder >/dev/null
	go mod download
	builder build --pull-never --build-arg BUILDER=localhost/builder --build-arg VERSION="$version" --build-arg COMMIT="$commit" \
		--volume "$(go env GOROOT):/usr/local/go:ro" --volume "$(go env GOMODCACHE):/modules:ro" \
		--volume "$(go env GOCACHE):/cache" --tag "$image" .
	builder push --quiet "$image" "docker-archive:$work/image.tar:$image"
}

start_cluster() {
	hack/tools.sh kube-apiserver coredns
	# The kubelet and the rest come with kube-apiserver.
	PATH=$PATH:$(dirname "$(realpath bin/kube-apiserver)")
	bash "$cluster" up
	bash "$cluster" load "$work/image.tar"
	eval "$(bash "$cluster" env)"

	ip netns add "$radios"
	$CLUSTER_ENTER ip link add radios type veth peer name node netns "$radios"
	$CLUSTER_ENTER ip address add 10.201.0.1/24 dev radios
	$CLUSTER_ENTER ip link set radios up
	ip -netns "$radios" -batch - <<-END
		address add 10.201.0.2/24 dev node
		link set lo up
		link set node up
		route add default via 10.201.0.1
	END
	add_volumes
}

# Nothing provisions volumes there, so enough are made for every claim that the test leads to.
add_volumes() {
	local i
	for i in {1..12}; do
		mkdir "$CLUSTER_DIR/volume-$i"
		cat <<-END
			---
			apiVersion: v1
			kind: PersistentVolume
			metadata: {name: volume-$i}
			spec:
			  capacity: {storage: 8Gi}
			  accessModes: [ReadWriteOnce]
			  local: {path: "$CLUSTER_DIR/volume-$i"}
			  nodeAffinity:
			    required: {nodeSelectorTerms: [matchExpressions: [{key: kubernetes.io/hostname, operator: Exists}]]}
		END
	done | outside kubectl create --filename - >/dev/null
}

outside() { ip netns exec "$radios" "$@"; }

stop_cluster() {
	bash "$cluster" down
	ip netns delete "$radios" 2>/dev/null || true
}
