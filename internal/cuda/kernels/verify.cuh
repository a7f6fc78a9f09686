// The last word on what a device solver found: each item gets the status that the evidence supports.
#pragma once

#include "certificate.cuh"
#include "degeneracy.cuh"
#include "residuals.cuh"

namespace verdict {

constexpr double CERTIFICATE_TOLERANCE = 1e-4;

__device__ bool certificateHolds(const Item& item, int claim) {
  double* ray = item[STEP];
  item.each(item.n, [&](int j) { ray[j] = item.solution(PART_X)[j] / item.columnScale(j); });
  item.each(item.m, [&](int i) { ray[item.n + i] = item.solution(PART_Y)[i] / item.rowScale(i); });
  return claim == INFEASIBLE ? certificate::infeasible(item, ray + item.n, CERTIFICATE_TOLERANCE, 0) > 0
                             : certificate::unbounded(item, ray, CERTIFICATE_TOLERANCE, 0) > 0;
}

__device__ int polish(Item& item, int claim, Record& record) {
  newton::loadPoint(item);
  const newton::Result result = newton::run(item, {20, 8, 50});
  const Residuals r = measure(item);
  if (!isfinite(r.primal + r.dual + r.gap + r.objective)) return NUMERICAL_ERROR;
  record.newtonSteps = result.steps;
  record.objective = r.objective, record.primal = r.primal, record.dual = r.dual, record.gap = r.gap;
  // The test is absolute for small data, so the point must also be roughly right relative to them.
  const double tolerance = item.work.tolerance;
  if (!r.within(tolerance) || !(result.error <= fmax(100 * tolerance, 1e-4))) return claim == SOLVED ? INACCURATE : claim;
  newton::storePoint(item);
  record.degeneracy = degeneracyOf(item) | (result.polished() ? 0 : UNPOLISHED);
  return SOLVED;
}

}  // namespace verdict

// Each record comes with the status that the solver claims.
extern "C" __global__ void __launch_bounds__(MAX_THREADS) verify(const Workspace* work) {
  Item item(*work);
  Record record = item.record();
  const int claim = record.status;
  item.loadData();
  if (claim == INFEASIBLE || claim == UNBOUNDED) {
    if (!verdict::certificateHolds(item, claim)) record.status = NUMERICAL_ERROR;
  } else if (claim != NONCONVEX && claim != INVALID_DATA && claim != TIME_LIMIT) {
    record.status = verdict::polish(item, claim, record);
  }
  if (item.rank == 0) {
    item.record() = record;
    *item.solution(PART_VALUE) = record.objective, *item.solution(PART_MASK) = record.status == SOLVED;
  }
}
