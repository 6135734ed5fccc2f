#!/usr/bin/env bash
# Runs every test once. Packages that import neither Kubernetes nor etcd run under the race detector, where there is
# a C compiler; for the others that would mean compiling those two a second time, which takes minutes.
set -euo pipefail
cd "$(dirname "$0")/.."
export CGO_ENABLED=0 KUBEBUILDER_ASSETS=$PWD/bin PATH=$PATH:/usr/sbin # for Kamailio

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
	[[ $binary == *.test ]] || continue
	if $can_race && [[ ! $dependencies =~ k8s\.io/(api|client-go)|go\.etcd\.io/ ]]; then
		race+=" ${binary%.test}"
	else
		plain+=" ${binary%.test}"
	fi
done <<<"$binaries"

# Results are not cached, as tests run programs that Go's cache knows nothing of. Vetting is left to `make lint`.
run() { go test -count=1 -vet=off "$@"; }

status=0
[[ -z $race ]] || CGO_ENABLED=1 run -race $race || status=1
[[ -z $plain ]] || run $plain || status=1
exit $status
