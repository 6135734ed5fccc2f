#!/usr/bin/env bash
# Runs each fuzz target whose "package/Name" matches the pattern, for FUZZTIME. Go keeps a failing input in the
# package's testdata/fuzz, where it is a test from then on: commit it with the mend.
set -euo pipefail
cd "$(dirname "$0")/.."
export CGO_ENABLED=0

pattern=${1:-.} status=0
targets=$(grep -rEo --include '*_test.go' '^func Fuzz\w+' . | sed -E 's|/[^/]+:func |/|' | sort)
targets=$(grep -E "$pattern" <<<"$targets") || { echo "$0: no fuzz target matches $pattern" >&2 && exit 2; }
for target in $targets; do
	if output=$(go test -vet=off -run - -fuzz "^${target##*/}\$" -fuzztime "${FUZZTIME:-10m}" -fuzzminimizetime 2s "${target%/*}" 2>&1); then
		echo "$target: $(grep -o 'elapsed: [^ ]* execs: [0-9]*' <<<"$output" | tail -n 1)"
	else
		echo "$target: FAILED" && tail -n 30 <<<"$output"
		status=1
	fi
done
exit $status
