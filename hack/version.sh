#!/usr/bin/env bash
# Prints the checkout's version as `go install` would stamp it or, given "commit", its commit. Either ends in +dirty if
# there are changes. Outside a Git repository it prints nothing.
set -euo pipefail
cd "$(dirname "$0")/.."
[[ -e .git ]] || exit 0

commit=$(git rev-parse HEAD)
dirty=$([[ -z $(git status --porcelain) ]] || echo +dirty)
if [[ ${1-} == commit ]]; then
	echo "$commit$dirty"
	exit
fi

# highest takes arguments of `git tag`, and prints the highest version among those tags.
highest() {
	git -c versionsort.suffix=- tag --sort=-version:refname "$@" | grep -E '^v[0-9]+\.[0-9]+\.[0-9]+(-[0-9A-Za-z.-]+)?$' | sed -n 1p || true
}

here=$(highest --points-at HEAD)
last=$(highest --merged HEAD)
since=$(TZ=UTC git log -1 --no-show-signature --format=%cd --date=format-local:%Y%m%d%H%M%S)-${commit:0:12}
if [[ -n $here ]]; then
	echo "$here$dirty"
elif [[ -z $last ]]; then
	echo "v0.0.0-$since$dirty"
elif [[ $last == *-* ]]; then
	echo "$last.0.$since$dirty"
else
	echo "${last%.*}.$((${last##*.} + 1))-0.$since$dirty"
fi
