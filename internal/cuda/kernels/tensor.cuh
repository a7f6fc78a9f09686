// Gorgonia's tensors, float32 or float64, and what can be wrong with their entries.
#pragma once

#include "item.cuh"

// A row-major tensor. gorgonia.org/cu passes only eight-byte arguments, so this is two of them.
struct Tensor {
  void* values;
  Int narrow;

  __device__ double operator[](Int k) const { return narrow ? static_cast<float*>(values)[k] : static_cast<double*>(values)[k]; }

  // Stores a value, and tells whether it stayed finite.
  __device__ bool set(Int k, double value) const {
    if (narrow) return isfinite(static_cast<float*>(values)[k] = value);
    return isfinite(static_cast<double*>(values)[k] = value);
  }
};

// Keeps the least position at which a kernel finds fault. When the host sees one it launches the
// kernel again, and that time exactly one thread matches, and gives the value.
__device__ inline void report(Fault* fault, Int position, double value) {
  if (Int(atomicMin(reinterpret_cast<unsigned long long*>(&fault->position), position)) == position) fault->value = value;
}
