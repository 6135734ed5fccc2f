#!/usr/bin/env bash
# Compiles the eBPF program. The object is committed, so only a change of its source needs a compiler. Another release
# of clang would give other bytes.
set -euo pipefail
cd "$(dirname "$0")/../dataplane/internal/kernel/bpf"

if ! type clang-14 llvm-strip-14 &>/dev/null || [[ ! -e /usr/include/bpf/bpf_helpers.h ]]; then
	echo "The eBPF object is left as it is. To compile it, install Debian's clang-14, llvm-14 and libbpf-dev." >&2
	exit
fi
# The loader needs the BTF that -g brings, but not the DWARF. Version 3 of the instructions has compare-and-swap.
clang-14 -target bpfel -mcpu=v3 -O2 -g -Wall -Werror -fno-ident -fdebug-compilation-dir=. \
	-idirafter "/usr/include/$(uname -m)-linux-gnu" -c copy.c -o copy.o
llvm-strip-14 --strip-debug copy.o
