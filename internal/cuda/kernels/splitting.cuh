// The device solver: the alternating direction method of multipliers, with conjugate gradients for its
// linear system. Now and then Newton's method tries to finish from the iterate.
#pragma once

#include "certificate.cuh"
#include "degeneracy.cuh"
#include "residuals.cuh"

namespace splitting {

constexpr int ROUND = 25;       // iterations between looks at the residuals
constexpr double SIGMA = 1e-6;  // the proximal weight of x
constexpr double RELAXATION = 1.6;
constexpr double EQUALITY_WEIGHT = 30;
constexpr double CONVERGED = 1e-10;  // relative residuals at which to stop without Newton's help

__device__ double costOf(const Item& item) {
  return powerOfTwo(1 / fmax(item.curvature(), item.largest(item.n, [&](int j) { return item[DATA][j]; })));
}

// Sets each row's ρ, and the diagonal of M = P̃ + σI + Ãᵀ·ρ·Ã.
__device__ __noinline__ void setWeights(const Item& item, double rho) {
  double* weights = item.rows(WEIGHT);
  item.each(item.m, [&](int i) {
    weights[i] = rho * (item.plan.rowKind[i] == ZERO ? EQUALITY_WEIGHT : item.bounded(i) ? 1 : 1e-9);
  });
  item.each(item.n, [&](int j) {
    double diagonal = SIGMA;
    eachInRow(item.plan.p, j,
              [&](Int slot, int i) { diagonal += i == j ? item.cost * item.scaling[item.plan.p.offset + slot] : 0; });
    eachInRow(item.plan.at, j,
              [&](Int slot, int i) { diagonal += weights[i] * square(item.scaling[item.plan.at.offset + slot]); });
    item[WEIGHT][j] = diagonal;
  });
}

// Improves COMPANION's solution of M·x̂ = σx − q̃ + Ãᵀ(ρ·(b̃ − s) − y). It starts where the last two
// solutions point, so a fixed reduction of the residual grows more exact as the iterates settle.
__device__ void solveLinear(const Item& item) {
  const int n = item.n, m = item.m;
  const double *diagonal = item[WEIGHT], *rho = item.rows(WEIGHT);
  double *x = item[COMPANION], *drift = item[DRIFT], *t = item.rows(PRODUCT);
  double *residual = item[KRYLOV_0], *direction = item[KRYLOV_1], *image = item[KRYLOV_2];
  item.each(n, [&](int j) { x[j] += drift[j]; });
  item.each(m, [&](int i) { t[i] = rho[i] * (item.b(i) - item.rows(COMPANION)[i] - item.timesA(i, x)) - item.rows(ITERATE)[i]; });
  double energy = item.sum(n, [&](int j) {
    residual[j] = SIGMA * (item[ITERATE][j] - x[j]) - item.q(j) - item.timesP(j, x) + item.timesAT(j, t);
    return residual[j] * (direction[j] = residual[j] / diagonal[j]);
  });
  const double target = 1e-6 * energy;
  for (int left = 2 * n + 10; left > 0 && energy > target; left--) {
    item.each(m, [&](int i) { t[i] = rho[i] * item.timesA(i, direction); });
    const double bend = item.sum(n, [&](int j) {
      return direction[j] * (image[j] = item.timesP(j, direction) + SIGMA * direction[j] + item.timesAT(j, t));
    });
    if (!(bend > 0)) return;
    const double length = energy / bend, before = energy;
    energy = item.sum(n, [&](int j) {
      x[j] += length * direction[j], drift[j] += length * direction[j];
      return square(residual[j] -= length * image[j]) / diagonal[j];
    });
    item.each(n, [&](int j) { direction[j] = residual[j] / diagonal[j] + energy / before * direction[j]; });
  }
}

__device__ void iterate(const Item& item) {
  const double* rho = item.rows(WEIGHT);
  double *x = item[ITERATE], *y = item.rows(ITERATE), *s = item.rows(COMPANION), *v = item.rows(TRIAL);
  solveLinear(item);
  item.each(item.n, [&](int j) { x[j] += RELAXATION * (item[COMPANION][j] - x[j]); });
  item.each(item.m,
            [&](int i) { v[i] = y[i] - rho[i] * (s[i] + RELAXATION * (item.b(i) - item.timesA(i, item[COMPANION]) - s[i])); });
  project(item, v, y);
  item.each(item.m, [&](int i) { s[i] = (y[i] - v[i]) / rho[i]; });
}

struct Errors {
  double primal, dual;  // each relative to its terms
};

__device__ Errors errorsOf(const Item& item) {
  const int n = item.n, m = item.m;
  const double *x = item[ITERATE], *y = item.rows(ITERATE), *s = item.rows(COMPANION);
  double* terms = item[KRYLOV_0];
  const double dual = item.largest(n, [&](int j) {
    const double px = item.timesP(j, x), aty = item.timesAT(j, y);
    terms[j] = fmax(fabs(item.q(j)), fmax(fabs(px), fabs(aty)));
    return px + aty + item.q(j);
  });
  // The slack of a loose bound says nothing of the solution's size.
  const double primal = item.largest(m, [&](int i) {
    const double ax = item.timesA(i, x);
    terms[n + i] = fmax(fabs(ax), y[i] != 0 ? fabs(item.b(i)) : 0);
    return ax + s[i] - item.b(i);
  });
  const double dualSize = item.largest(n, [&](int j) { return terms[j]; });
  const double primalSize = item.largest(n + m, [&](int i) { return i < n ? x[i] : terms[i]; });
  return {primal / fmax(primalSize, 1e-6 * dualSize + 1e-150), dual / fmax(dualSize, 1e-6 * primalSize + 1e-150)};
}

// Runs Newton's method from the item's solution, and replaces that only with a polished one that
// passes the test. From a warm start it must also be the only one, or it would depend on the start.
// It takes a copy of the item, whose cost it changes.
__device__ __noinline__ bool finish(Item item, bool warm) {
  newton::loadPoint(item);
  if (!newton::run(item, {15, 5, 10}).polished() || !measure(item).within(item.work.tolerance)) return false;
  if (warm && degeneracyOf(item) != 0) return false;
  newton::storePoint(item);
  return true;
}

// Sets x and y to 0, and s to the point of K nearest to b.
__device__ void start(const Item& item) {
  double* v = item.rows(TRIAL);
  item.each(item.n + item.m, [&](int i) { item[ITERATE][i] = item[COMPANION][i] = item[DRIFT][i] = 0; });
  item.each(item.m, [&](int i) { v[i] = -item.b(i); });
  project(item, v, item.rows(DUAL));
  item.each(item.m, [&](int i) { item.rows(COMPANION)[i] = item.rows(DUAL)[i] - v[i]; });
}

// When a problem has no solution, the iterates drift along a proof of it. This stores one, if it can.
__device__ int findCertificate(const Item& item) {
  constexpr double TOLERANCE = 1e-7;
  const double xSize = item.sum(item.n, [&](int j) { return fabs(item[ITERATE][j]); });
  if (const double gain = certificate::infeasible(item, item.rows(CHANGE), TOLERANCE, xSize)) {
    item.each(item.m, [&](int i) { item.solution(PART_Y)[i] = item.rows(DUAL)[i] * item.rowScale(i) / gain; });
    return INFEASIBLE;
  }
  const double ySize = item.sum(item.m, [&](int i) { return fabs(item.rows(ITERATE)[i]); });
  if (const double gain = certificate::unbounded(item, item[CHANGE], TOLERANCE, ySize)) {
    item.each(item.n, [&](int j) { item.solution(PART_X)[j] = item[CHANGE][j] * item.columnScale(j) * item.cost / gain; });
    return UNBOUNDED;
  }
  return UNSOLVED;
}

// Runs one round, and returns the status, which is UNSOLVED if another is needed.
__device__ int playRound(const Item& item, Progress& progress) {
  const int size = item.n + item.m;
  setWeights(item, progress.rho);
  item.each(size, [&](int i) { item[CHANGE][i] = -item[ITERATE][i]; });
  for (int i = 0; i < ROUND; i++) iterate(item);
  item.each(size, [&](int i) { item[CHANGE][i] += item[ITERATE][i]; });
  progress.iterations += ROUND;

  const Errors errors = errorsOf(item);
  if (!isfinite(errors.primal + errors.dual)) return NUMERICAL_ERROR;
  newton::storePoint(item, item[ITERATE], item.rows(ITERATE), [&](int i) { return item.rows(COMPANION)[i]; });
  if (fmax(errors.primal, errors.dual) <= CONVERGED) return SOLVED;
  if (const int status = findCertificate(item)) return status;
  if (progress.iterations >= progress.nextNewton) {
    if (finish(item, false)) return SOLVED;
    progress.nextNewton = 2 * progress.iterations;
  }
  // ρ follows the imbalance of the residuals, ever more seldom so that the iterates can settle.
  const int round = progress.iterations / ROUND;
  const double imbalance = clamp(sqrt((errors.primal + EPSILON) / (errors.dual + EPSILON)), 0.1, 10);
  if (round % (1 + round / 16) == 0 && fmax(imbalance, 1 / imbalance) > 2)
    progress.rho = clamp(progress.rho * imbalance, 1e-6, 1e6);
  return UNSOLVED;
}

}  // namespace splitting

// Takes every unsolved item up to the given number of iterations, and counts those that need more.
extern "C" __global__ void __launch_bounds__(MAX_THREADS)
    advance(const Workspace* work, Progress* progresses, Int iterations, int* unfinished) {
  Item item(*work);
  Progress progress = progresses[item.index];
  if (progress.status != UNSOLVED) return;
  item.loadData();
  item.cost = splitting::costOf(item);
  if (progress.iterations == 0) {
    progress.rho = 0.1, progress.nextNewton = 2 * splitting::ROUND;
    if (progress.warm && splitting::finish(item, true)) progress.status = SOLVED;
    splitting::start(item);
  }
  while (progress.status == UNSOLVED && progress.iterations < iterations) progress.status = splitting::playRound(item, progress);
  if (item.rank == 0) {
    progresses[item.index] = progress;
    if (progress.status == UNSOLVED) atomicAdd(unfinished, 1);
  }
}
