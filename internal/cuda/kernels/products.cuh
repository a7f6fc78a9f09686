// Sums of products of pairs, which give a compiled model's optimal value. A masked item gives zeros,
// and its factors are never read.
#pragma once

#include "tensor.cuh"

// Keeps the factors and the mask for the backward pass, and writes the sums. A thread takes an entry.
extern "C" __global__ void multiplyPairs(double* kept, double* keptMask, Int items, Int length, Int pairs, void* factors,
                                         Int narrowFactors, void* mask, Int narrowMask, void* values, Int narrow, Fault* fault) {
  const Tensor input{factors, narrowFactors};
  acrossGrid(items * length, [&](Int k) {
    const bool on = Tensor{mask, narrowMask}[k / length] != 0;
    if (k % length == 0) keptMask[k / length] = on;
    double total = 0;
    for (Int e = 2 * pairs * k; on && e < 2 * pairs * (k + 1); e += 2)
      total += (kept[e] = input[e]) * (kept[e + 1] = input[e + 1]);
    if (!Tensor{values, narrow}.set(k, total)) report(fault, k, total);
  });
}

// Writes the gradient of the factors. A thread takes a factor.
extern "C" __global__ void pullBackPairs(const double* kept, const double* keptMask, Int items, Int length, Int pairs,
                                         void* cotangent, Int narrowCotangent, void* values, Int narrow, Fault* fault) {
  acrossGrid(2 * items * length * pairs, [&](Int e) {
    const Int k = e / (2 * pairs);
    const double gradient = keptMask[k / length] != 0 ? Tensor{cotangent, narrowCotangent}[k] * kept[e ^ 1] : 0;
    if (!Tensor{values, narrow}.set(e, gradient)) report(fault, e, gradient);
  });
}
