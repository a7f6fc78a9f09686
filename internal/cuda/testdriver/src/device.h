// The CUDA C that the kernels use, for a host compiler. Blocks run one at a time, and each of a
// block's threads is a fibre.
#pragma once

#include <math.h>

#include <functional>

#define __global__
#define __device__
#define __noinline__ __attribute__((noinline))
#define __launch_bounds__(threads)
#define __shared__ static

struct Dim3 {
  unsigned x, y, z;
};

#pragma GCC visibility push(hidden)

extern Dim3 threadIdx, blockIdx, blockDim, gridDim;

void __syncthreads();
void __syncwarp();
double __shfl_xor_sync(unsigned mask, double value, int laneMask);

// Runs every thread of a grid. It returns null, or what went wrong.
const char* runGrid(Dim3 grid, Dim3 block, const std::function<void()>& kernel);

#pragma GCC visibility pop

inline int min(int a, int b) { return a < b ? a : b; }
inline int max(int a, int b) { return a > b ? a : b; }
inline int atomicAdd(int* address, int value) { return (*address += value) - value; }
inline unsigned long long atomicMin(unsigned long long* address, unsigned long long value) {
  const unsigned long long old = *address;
  if (value < old) *address = value;
  return old;
}
