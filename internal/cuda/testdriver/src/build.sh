#!/usr/bin/env bash
# Builds the test driver in the given directory, under the names of libcuda, cuBLAS and cuDNN.
# The CUDA headers must be on CPATH.
set -euo pipefail

src=$(cd "$(dirname "$0")" && pwd)
mkdir -p "$1"
cd "$1"

# Every kernel of the embedded PTX is looked up by name among those compiled for the CPU.
sed -n 's/^\.visible \.entry \(\w*\)(.*/REGISTER(\1)/p' "$src"/../../kernels/*.ptx >kernels.inc

# gorgonia.org/cu links against whole APIs. What the driver does not implement stops the test.
printf '#include <%s>\n' cuda.h cublas_v2.h cudnn.h | gcc -E -P -x c - | grep -oP '\bcu(blas|dnn)?[A-Z]\w+(?=\s*\()' | sort -u |
	awk 'BEGIN { print "void unimplemented(const char *);" }
		{ printf "__attribute__((weak)) void %s(void) { unimplemented(\"%s\"); }\n", $1, $1 }' >unimplemented.c
gcc -c -fPIC unimplemented.c

printf '%s\n' "$src"/*.cc |
	xargs -d '\n' -P 2 -n 1 g++ -c -std=c++17 -O2 -fPIC -fvisibility-inlines-hidden -fno-semantic-interposition -fcf-protection=none -fno-strict-aliasing \
		-Wall -Wextra -Werror -Wno-unknown-pragmas -I.
g++ -shared -Wl,-soname,libconelayer-testdriver.so,-Bsymbolic -o libconelayer-testdriver.so ./*.o
rm ./*.o unimplemented.c kernels.inc
for name in cuda cublas cudnn; do
	ln -sf libconelayer-testdriver.so "lib$name.so"
done
