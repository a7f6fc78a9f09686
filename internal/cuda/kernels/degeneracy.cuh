// The signs that a solution has no derivative.
#pragma once

#include "newton.cuh"

// A fixed vector that no problem is likely to be aligned with. Its entries have magnitudes in [½, 1].
__device__ inline double generic(unsigned i) {
  i = (i + 1) * 2654435761u;
  i = (i ^ i >> 15) * 2246822519u;
  return (i >> 31 ? -1 : 1) * (0.5 + (i & 0xffffff) / double(1 << 25));
}

// Tells whether the Jacobian of the projection jumps near POINT. It leaves the Jacobian at POINT.
__device__ bool nearKink(const Item& item) {
  const double distance = 1e-9 * newton::sizeOfPoint(item) + 1e-150;
  double *direction = item[KRYLOV_0], *images[] = {item[KRYLOV_1], item[KRYLOV_2]};
  for (int side = 0; side < 2; side++) {
    item.each(item.m, [&](int i) {
      direction[i] = generic(i);
      item.rows(TRIAL)[i] = item.rows(POINT)[i] + (side ? distance : -distance) * direction[i];
    });
    project(item, item.rows(TRIAL), item.rows(DUAL));
    differentiate(item, direction, images[side]);
  }
  project(item, item.rows(POINT), item.rows(DUAL));
  return item.largest(item.m, [&](int i) { return images[0][i] - images[1][i]; }) > 0.01;
}

// Tells whether a change of y exceeds a floor on a cone whose boundary is curved there, so that D² ≠ D.
__device__ bool reachesCurve(const Item& item, const double* dy, double floor) {
  double *marks = item[KRYLOV_0], *once = item[KRYLOV_1], *twice = item[KRYLOV_2];
  item.each(item.m, [&](int i) { marks[i] = generic(i); });
  differentiate(item, marks, once);
  differentiate(item, once, twice);
  item.each(item.m, [&](int i) { marks[i] = 0; });
  eachCone(item, [&](Team team, int, const Cone& cone) {
    const double bend = team.largest(cone.dim, [&](int i) { return once[cone.row + i] - twice[cone.row + i]; });
    team.each(cone.dim, [&](int i) { marks[cone.row + i] = bend > 1e-12 ? dy[cone.row + i] : 0; });
  });
  return item.largest(item.m, [&](int i) { return marks[i]; }) > floor;
}

// Says what a null vector of J or Jᵀ leaves free: x if it has a part there, and y if D keeps some of the rest.
__device__ __noinline__ int freedomOf(const Item& item, const double* null) {
  const double least = 1e-4 * item.norm(null);
  differentiate(item, null + item.n, item.rows(PRODUCT));
  const bool primal = item.largest(item.n, [&](int j) { return null[j]; }) > least;
  const bool dual = item.largest(item.m, [&](int i) { return item.rows(PRODUCT)[i]; }) > least;
  const bool curved = dual && reachesCurve(item, item.rows(PRODUCT), least);
  return (primal ? PRIMAL_NOT_UNIQUE : 0) | (dual ? DUAL_NOT_UNIQUE : 0) | (curved ? CURVATURE_NOT_UNIQUE : 0);
}

// J is singular if it cannot reach a generic vector. What it misses is then a null vector.
__device__ __noinline__ int degeneracyOf(const Item& item) {
  const int kink = nearKink(item) ? WEAKLY_ACTIVE : 0;
  item.each(item.n + item.m, [&](int i) { item[TRIAL][i] = generic(i), item[STEP][i] = 0; });
  const lsmr::Ending ending = lsmr::solve(item, true, item[TRIAL], item[STEP], 1e-4, 50);
  const bool sensitive = ending == lsmr::STALLED || item.norm(item[STEP]) > 1e7 * item.norm(item[TRIAL]);
  const int found = kink | (sensitive ? ILL_CONDITIONED : 0);
  if (ending != lsmr::LEAST_SQUARES) return found;
  lsmr::misfit(item, true, item[TRIAL], item[STEP], item[RESIDUAL]);
  return found | freedomOf(item, item[RESIDUAL]);
}
