// Newton's method on the optimality conditions, R(x, v) = (P̃x + Ãᵀy + q̃, b̃ − Ãx − s) with y = Π(v)
// and s = y − v. Its Jacobian is J. It polishes a solution, and with smoothing finds the central path.
#pragma once

#include "lsmr.cuh"

namespace newton {

// Residuals, relative to the size of the point: where to stop, and what counts as converged.
constexpr double FLOOR = 1e-14, POLISHED = 1e-10;

// Tells whether a row is in a curved cone that binds. The slack of any other row may be as large as a
// loose bound, and says nothing of the solution's size.
__device__ inline bool binds(const Item& item, int i, const double* y) { return item.plan.rowKind[i] > NONNEGATIVE && y[i] != 0; }

// Chooses the cost that best conditions J at the solution. On flat cones only P matters. A curved
// cone adds a curvature of about ‖y‖/‖s‖.
__device__ double balance(const Item& item) {
  const auto curved = [&](int i) { return binds(item, i, item.solution(PART_Y)); };
  const bool linear = item.curvature() == 0;
  const double dual =
      item.largest(item.m, [&](int i) { return curved(i) || linear ? item.solution(PART_Y)[i] / item.rowScale(i) : 0; });
  const double primal =
      fmax(item.largest(item.n, [&](int j) { return item.solution(PART_X)[j] / item.columnScale(j); }),
           item.largest(item.m, [&](int i) { return curved(i) ? item.solution(PART_S)[i] * item.rowScale(i) : 0; }));
  const double bend = dual > 0 && primal > 0 ? dual / primal : 0;
  if (linear) return bend > 0 ? powerOfTwo(clamp(1 / bend, 1e-8, 1e8)) : 1;
  return powerOfTwo(1 / clamp(bend, item.curvature(), 1e3 * item.curvature()));
}

// Sets the cost and POINT from the item's solution. DATA must be loaded.
__device__ __noinline__ void loadPoint(Item& item) {
  item.cost = balance(item);
  double* x = item[POINT];
  item.each(item.n, [&](int j) { x[j] = item.solution(PART_X)[j] / item.columnScale(j); });
  item.each(item.m, [&](int i) {
    const double y = item.cost * item.solution(PART_Y)[i] / item.rowScale(i), s = item.solution(PART_S)[i] * item.rowScale(i);
    item.rows(POINT)[i] = item.bounded(i) ? y - s : item.timesA(i, x);
  });
}

// Writes a point (x, y) and its slacks to the item's solution.
template <typename Slack>
__device__ void storePoint(const Item& item, const double* x, const double* y, Slack slack) {
  item.each(item.n, [&](int j) { item.solution(PART_X)[j] = x[j] * item.columnScale(j); });
  item.each(item.m, [&](int i) {
    item.solution(PART_Y)[i] = y[i] * item.rowScale(i) / item.cost;
    item.solution(PART_S)[i] = item.bounded(i) ? slack(i) / item.rowScale(i) : NO_BOUND;
  });
}

__device__ void storePoint(const Item& item) {
  storePoint(item, item[POINT], item.rows(DUAL), [&](int i) { return item.rows(DUAL)[i] - item.rows(POINT)[i]; });
}

// Sets DUAL, the Jacobian and RESIDUAL at a point, and returns the residual's norm.
__device__ __noinline__ double evaluate(const Item& item, const double* point) {
  const int n = item.n;
  double* y = item.rows(DUAL);
  project(item, point + n, y);
  return sqrt(item.sum(n + item.m, [&](int i) {
    if (i < n) return square(item[RESIDUAL][i] = item.timesP(i, point) + item.timesAT(i, y) + item.q(i));
    // The rounding error of a very loose bound must not hide the other rows.
    const double b = item.b(i - n), residual = b - item.timesA(i - n, point) - (y[i - n] - point[i]);
    return square(item[RESIDUAL][i] = fabs(residual) <= 2 * EPSILON * fabs(b) ? 0 : residual);
  }));
}

// Returns the size of x, y and q̃, against which a residual is small or not.
__device__ __noinline__ double sizeOfPoint(const Item& item) {
  return sqrt(item.sum(item.n + item.m, [&](int i) {
    if (i < item.n) return square(item[POINT][i]) + square(item.q(i));
    return square(item[DUAL][i]) + (binds(item, i - item.n, item.rows(DUAL)) ? square(item[POINT][i]) : 0);
  }));
}

// Moves POINT along −STEP as far as lowers the residual, and returns the new norm. If nothing
// does, POINT stays.
__device__ double searchLine(const Item& item, double norm, int halvings) {
  const int size = item.n + item.m;
  for (double length = 1; halvings >= 0; halvings--, length /= 2) {
    item.each(size, [&](int i) { item[TRIAL][i] = item[POINT][i] - length * item[STEP][i]; });
    const double trial = evaluate(item, item[TRIAL]);
    if (trial <= (1 - 0.01 * length) * norm) {
      item.each(size, [&](int i) { item[POINT][i] = item[TRIAL][i]; });
      return trial;
    }
  }
  return evaluate(item, item[POINT]);
}

struct Effort {
  int steps, halvings, sweeps;  // at most: Newton steps, halvings of each, and LSMR's iterations per unknown
};

struct Result {
  double error;  // the relative residual
  int steps;

  __device__ bool polished() const { return error <= POLISHED; }
};

// Improves POINT, and leaves DUAL and the Jacobian there.
__device__ __noinline__ Result run(const Item& item, Effort effort) {
  double norm = evaluate(item, item[POINT]), size = sizeOfPoint(item);
  int steps = 0;
  while (steps < effort.steps && norm > FLOOR * size) {
    item.each(item.n + item.m, [&](int i) { item[STEP][i] = 0; });
    lsmr::solve(item, false, item[RESIDUAL], item[STEP], fmax(1e-6 * norm, FLOOR * size / 4), effort.sweeps);
    const double before = norm;
    norm = searchLine(item, norm, norm > POLISHED * size ? effort.halvings : 0);
    if (!(norm < before)) break;
    size = sizeOfPoint(item), steps++;
  }
  return {norm == 0 ? 0 : norm / size, steps};
}

}  // namespace newton
