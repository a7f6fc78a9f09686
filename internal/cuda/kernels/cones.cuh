// The projection onto the dual of the whole product cone, and its Jacobian D. Cones are grouped by
// kind, so the threads of a warp run the same code, and by the size of the team that each one takes.
#pragma once

#include "exponential.cuh"
#include "item.cuh"
#include "power.cuh"
#include "psd.cuh"
#include "secondorder.cuh"

// Calls visit(team, kind, cone) for every cone but the zero and nonnegative ones.
template <typename Visit>
__device__ void eachCone(const Item& item, Visit visit) {
  for (int g = 0; g < item.plan.groupCount; g++) {
    const Group group = item.plan.groups[g];
    const int width = group.width;
    for (int c = item.rank / width; c < group.count; c += item.size / width) {
      visit(Team{item.rank % width, width}, int(group.kind), item.plan.cones[group.first + c]);
    }
  }
  item.sync();
}

// Turns the projection of −v onto a cone into that of v onto its dual, by Moreau's decomposition.
__device__ inline void toDual(int dim, const double* v, double* y, double* jacobian) {
  for (int i = 0; i < dim; i++) y[i] += v[i];
  for (int e = 0; e < dim * dim; e++) jacobian[e] = (e % (dim + 1) == 0) - jacobian[e];
}

__device__ void projectCone(const Item& item, Team team, int kind, const Cone& cone, const double* v, double* y) {
  double* jacobian = item.storage(cone);
  if (kind == SECOND_ORDER) return secondorder::project(team, cone.dim, v, item.mu, y, jacobian);
  if (kind == PSD) return psd::project(team, cone.order, v, item.mu, y, jacobian);

  const bool dual = kind == EXPONENTIAL || kind == POWER, reflect = dual && item.mu == 0;
  const double sign = reflect ? -1 : 1;
  if (kind == POWER || kind == DUAL_POWER) {
    power::project(item.plan.exponents + cone.exponents, cone.order, cone.dim, v, sign, item.mu, dual && !reflect, y, jacobian);
  } else if (item.mu > 0) {
    exponential::smooth(v, item.mu, dual, y, jacobian);
  } else {
    exponential::project(v, sign, y, jacobian);
  }
  if (reflect) toDual(cone.dim, v, y, jacobian);
}

// Sets y to the projection of v onto K*, smoothed by item.mu, and keeps the Jacobian there.
__device__ __noinline__ void project(const Item& item, const double* v, double* y) {
  for (int i = item.rank; i < item.m; i += item.size) {
    if (item.plan.rowKind[i] == ZERO) {
      y[i] = v[i], item.rows(SLOPE)[i] = 1;
    } else if (item.plan.rowKind[i] == NONNEGATIVE) {
      const Split parts = item.bounded(i) ? split(v[i], item.mu) : Split{};
      y[i] = parts.y, item.rows(SLOPE)[i] = parts.slope();
    }
  }
  eachCone(item, [&](Team team, int kind, const Cone& cone) { projectCone(item, team, kind, cone, v + cone.row, y + cone.row); });
}

// Sets dy to D·dv, at the point last projected.
__device__ __noinline__ void differentiate(const Item& item, const double* dv, double* dy) {
  for (int i = item.rank; i < item.m; i += item.size) {
    if (item.plan.rowKind[i] <= NONNEGATIVE) dy[i] = item.rows(SLOPE)[i] * dv[i];
  }
  eachCone(item, [&](Team team, int kind, const Cone& cone) {
    double* jacobian = item.storage(cone);
    const int row = cone.row, dim = cone.dim;
    if (kind == SECOND_ORDER) return secondorder::differentiate(team, dim, jacobian, dv + row, dy + row);
    if (kind == PSD) return psd::differentiate(team, cone.order, jacobian, dv + row, dy + row);
    team.each(dim, [&](int i) { dy[row + i] = psd::dot(dim, jacobian + i, dim, dv + row, 1); });
  });
}
