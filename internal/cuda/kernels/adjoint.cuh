// The linear system of the backward pass: Jᵀ·w = −(x̄, D·(ȳ + s̄) − s̄).
#pragma once

#include "degeneracy.cuh"

namespace adjoint {

// Relative residuals: what LSMR aims at, what needs no second run, and what is accepted.
constexpr double AIM = 1e-14, SHARP = 1e-12, ACCEPTED = 1e-9;
constexpr int RUNS = 3, SWEEPS = 200;

// Without a strictly feasible point the central path is reached only in the limit, and this must do.
constexpr double ON_PATH = 1e-7;

// Moves POINT from the solution to the central path. If Newton's method cannot get there in one go,
// it comes down to the smoothing from a larger one.
__device__ bool findCentralPath(Item& item, double smoothing) {
  for (int stages = 0; stages <= 8; stages += 4) {
    newton::loadPoint(item);
    bool converged = true;
    for (int stage = stages; stage >= 0 && converged; stage--) {
      item.mu = ldexp(smoothing * item.cost, 2 * stage);
      converged = newton::run(item, {60, 20, 50}).error <= ON_PATH;
    }
    if (converged) return true;
  }
  return false;
}

// Sets TRIAL to the right side divided by its largest entry, which it returns. The cotangent may be
// of any size, so nothing below has an absolute cut-off.
__device__ double loadRightSide(const Item& item, const Backward& backward) {
  const auto bar = [&](int part, int i) {
    return backward.cotangent[part].values ? ofItem(backward.cotangent[part], item.index)[i] : 0;
  };
  const auto slackBar = [&](int i) { return bar(PART_S, i) / item.rowScale(i); };
  const int n = item.n;
  double* rhs = item[TRIAL];
  item.each(item.m, [&](int i) { item.rows(STEP)[i] = bar(PART_Y, i) * item.rowScale(i) / item.cost + slackBar(i); });
  differentiate(item, item.rows(STEP), rhs + n);
  const double size = item.largest(
      n + item.m, [&](int i) { return rhs[i] = i < n ? -bar(PART_X, i) * item.columnScale(i) : slackBar(i - n) - rhs[i]; });
  item.each(n + item.m, [&](int i) { rhs[i] = size > 0 ? rhs[i] / size : 0, item[STEP][i] = 0; });
  return size;
}

// Solves for STEP, restarting LSMR from the true residual, and tells whether the answer can be trusted.
__device__ bool solve(const Item& item, Record& record) {
  const double norm = item.norm(item[TRIAL]);
  double misfit = lsmr::misfit(item, true, item[TRIAL], item[STEP], item[RESIDUAL]);
  lsmr::Ending ending = lsmr::CONSISTENT;
  for (int run = 0; run < RUNS && ending == lsmr::CONSISTENT && misfit > SHARP * norm; run++) {
    ending = lsmr::solve(item, true, item[RESIDUAL], item[STEP], AIM * norm, SWEEPS);
    misfit = lsmr::misfit(item, true, item[TRIAL], item[STEP], item[RESIDUAL]);
  }
  record.derivativeResidual = norm == 0 ? 0 : misfit / norm;
  if (record.derivativeResidual <= ACCEPTED) return true;
  // What is left must be a null vector of J, or else LSMR has not converged.
  multiply(item, false, item[RESIDUAL], item[KRYLOV_0]);
  if (ending != lsmr::LEAST_SQUARES || !(item.norm(item[KRYLOV_0]) <= ACCEPTED * norm)) return false;
  record.degeneracy |= freedomOf(item, item[RESIDUAL]);
  return true;
}

// Writes w and the point at which it holds, in the user's scaling, and tells whether their products are finite.
__device__ bool store(const Item& item, double size, double* out) {
  const int n = item.n, m = item.m;
  const double w =
      item.largest(n + m, [&](int i) { return out[i] = item[STEP][i] * size * item.scaling[i] * (i < n ? item.cost : 1); });
  const double point = item.largest(
      n + m, [&](int i) { return out[n + m + i] = item.scaling[i] * (i < n ? item[POINT][i] : item[DUAL][i] / item.cost); });
  return isfinite(2 * w * point);
}

}  // namespace adjoint

extern "C" __global__ void __launch_bounds__(MAX_THREADS)
    solveAdjoint(const Workspace* work, const Backward* backward, double smoothing) {
  Item item(*work);
  Record record{};
  if (*item.solution(PART_MASK) != 0) {
    item.loadData();
    newton::loadPoint(item);
    if (smoothing > 0 && !adjoint::findCentralPath(item, smoothing)) {
      record.derivative = NO_CENTRAL_PATH;
    } else {
      project(item, item.rows(POINT), item.rows(DUAL));
      const double size = adjoint::loadRightSide(item, *backward);
      record.derivative = adjoint::solve(item, record) ? DIFFERENTIATED : LSMR_STALLED;
      if (!adjoint::store(item, size, ofItem(backward->adjoint, item.index))) record.derivative = OVERFLOWED;
    }
  }
  if (item.rank == 0) item.record() = record;
}
