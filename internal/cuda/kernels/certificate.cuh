// Proofs that a problem has no solution. Each test returns the proof's gain, or 0 if it fails. Rounding
// must not be able to explain the gain, and the proof must rule out solutions far larger than `reach`.
#pragma once

#include "cones.cuh"

namespace certificate {

// Projects a ray onto K*, in DUAL, and tests whether that y has Aᵀy = 0 and a gain −bᵀy > 0.
__device__ __noinline__ double infeasible(const Item& item, const double* ray, double tolerance, double reach) {
  double* y = item.rows(DUAL);
  project(item, ray, y);
  const double gain = -item.sum(item.m, [&](int i) { return item.b(i) * y[i]; });
  if (!(gain > 1e-8 * item.sum(item.m, [&](int i) { return fabs(item.b(i) * y[i]); }))) return 0;
  const double leak = item.largest(item.n, [&](int j) { return item.timesAT(j, y); });
  return leak <= tolerance * item.largest(item.m, [&](int i) { return y[i]; }) && leak * reach <= 1e-3 * gain ? gain : 0;
}

// Tests whether x has Px = 0, −Ax ∈ K and a gain −qᵀx > 0.
__device__ __noinline__ double unbounded(const Item& item, const double* x, double tolerance, double reach) {
  const double gain = -item.sum(item.n, [&](int j) { return item.q(j) * x[j]; });
  if (!(gain > 1e-8 * item.sum(item.n, [&](int j) { return fabs(item.q(j) * x[j]); }))) return 0;
  const double allowed = tolerance * item.largest(item.n, [&](int j) { return x[j]; });
  if (item.largest(item.n, [&](int j) { return item.timesP(j, x); }) > allowed * item.cost * item.curvature()) return 0;
  item.each(item.m, [&](int i) { item.rows(TRIAL)[i] = item.timesA(i, x); });
  project(item, item.rows(TRIAL), item.rows(DUAL));
  const double leak = item.largest(item.m, [&](int i) { return item.rows(DUAL)[i]; });
  return leak <= allowed && leak * reach <= 1e-3 * gain ? gain : 0;
}

}  // namespace certificate
