#!/usr/bin/env bash
# Runs the tests, or with the argument "outside" those that are kept apart. Packages that import neither Kubernetes nor
# etcd run under the race detector, where there is a C compiler; for the others that would mean compiling those two a
# second time, which takes minutes.
set -euo pipefail
cd "$(dirname "$0")/.."
export CGO_ENABLED=0 KUBEBUILDER_ASSETS=$PWD/bin PATH=$PATH:/usr/sbin # for Kamailio
export GOGC=${GOGC:-400} # the tests are short of CPU, not of memory

# Results are not cached, as tests run programs that Go's cache knows nothing of. Vetting is left to `make lint`.
run() { go test -count=1 -vet=off "$@"; }

# Each of these starts a system of its own, to try it with other programs or to try what stands around the product.
outside=(./test/interop ./test/manual ./test/system ./test/cluster ./test/bench)
rerun='^TestOnTheKernelPath$' # tells some of the stories a second time
if [[ ${1:-} == outside ]]; then
	run -p 3 -timeout 20m "${outside[@]}"
	run -run "$rerun" ./test/e2e
	exit
fi

can_race=false
if echo 'int main(void) { return 0; }' | $(go env CC) -x c -o /dev/null - 2>/dev/null; then
	can_race=true
else
	echo "There is no C compiler, so the tests run without the race detector."
fi

# A package's test binary is listed as PACKAGE.test, with everything that it links.
binaries=$(go list -test -f '{{if eq .Name "main"}}{{.ImportPath}} {{join .Deps " "}}{{end}}' ./...)
race='' plain=''
while read -r binary dependencies; do
	[[ $binary == *.test && $binary != */test/e2e.test ]] || continue
	[[ " ${outside[*]} " != *" ./test/$(basename "$binary" .test) "* || $binary != */test/* ]] || continue
	if $can_race && [[ ! $dependencies =~ k8s\.io/(api|client-go)|go\.etcd\.io/ ]]; then
		race+=" ${binary%.test}"
	else
		plain+=" ${binary%.test}"
	fi
done <<<"$binaries"

status=0
if [[ -n $race ]]; then
	simulation='^(TestPodsConvergeOnOneOwnerAndOneHolder|TestPodsConvergeFromDualFloor|TestPodsConvergeOnAPrivateCallOfTwo|TestWrongSuspicionDropsNoLegAndKeepsTheTalker)$' # has one goroutine, and would only be slowed
	CGO_ENABLED=1 run -race -skip "$simulation" $race || status=1
	run -run "$simulation" ./dataplane/internal/call || status=1
fi
run $plain || status=1
# The stories have the machine to themselves: a pod that the compiler keeps from the CPU for half a second is taken for lost.
run -timeout 20m -skip "$rerun" ./test/e2e || status=1
exit $status
