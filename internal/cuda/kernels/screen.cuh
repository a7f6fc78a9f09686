// The checks on the data that come before a device solver.
#pragma once

#include "item.cuh"

namespace convexity {

// The host's rule: scaled to a unit diagonal, P may have eigenvalues down to −ROUNDING times its largest
// absolute row sum. A diagonal entry is taken to be at least NEGLIGIBLE times the largest entry.
constexpr double ROUNDING = 5e-6, NEGLIGIBLE = 1e-10;

template <typename Visit>
__device__ void eachOfP(const Item& item, int row, Visit visit) {
  eachInRow(item.plan.p, row, [&](Int slot, int column) { visit(column, item.data(FIELD_P)[item.plan.p.source[slot]]); });
}

// Tells whether Gershgorin's discs show P to be semidefinite, and writes its diagonal.
__device__ bool dominant(const Item& item, double* diagonal) {
  return 0 == item.largest(item.n, [&](int j) {
    double others = diagonal[j] = 0;
    eachOfP(item, j, [&](int i, double value) { i == j ? diagonal[j] = value : others += fabs(value); });
    return fmax(others - diagonal[j], 0.0);
  });
}

// Turns P's diagonal into what the rule allows to be added to it.
__device__ void toShift(const Item& item, double* diagonal) {
  const double least = NEGLIGIBLE * item.largest(item.plan.length[FIELD_P], [&](int e) { return item.data(FIELD_P)[e]; });
  item.each(item.n, [&](int j) { diagonal[j] = fmax(diagonal[j], least); });
  const double rowSum = item.largest(item.n, [&](int j) {
    double total = 1;
    eachOfP(item, j,
            [&](int i, double value) { total += i == j ? 0 : fmin(fabs(value) / sqrt(diagonal[i]) / sqrt(diagonal[j]), 1.0); });
    return total;
  });
  item.each(item.n, [&](int j) { diagonal[j] *= ROUNDING * rowSum; });
}

// Tells whether P + shift·I has a Cholesky factor. It works a column at a time, with a thread to a row.
__device__ bool factorizes(const Item& item, const Envelope& envelope, const double* shift, double* factor) {
  const auto row = [&](int i) { return factor + envelope.start[i] - envelope.first[i]; };
  const Entries entries = item.plan.entries[FIELD_P];
  item.each(envelope.size, [&](int e) { factor[e] = 0; });
  item.each(item.plan.length[FIELD_P], [&](int e) { row(entries.column[e])[entries.row[e]] = item.data(FIELD_P)[e]; });
  for (int j = 0; j < item.n; j++) {
    const int from = envelope.first[j];
    const double pivot = row(j)[j] + shift[j] - item.sum(j - from, [&](int l) { return square(row(j)[from + l]); });
    if (!(pivot > 0)) return false;
    item.each(envelope.last[j] - j, [&](int below) {
      const int i = j + 1 + below;
      if (envelope.first[i] > j) return;
      double value = row(i)[j];
      for (int l = max(from, envelope.first[i]); l < j; l++) value -= row(i)[l] * row(j)[l];
      row(i)[j] = value / sqrt(pivot);
    });
  }
  return true;
}

}  // namespace convexity

// Takes one block for each distinct P, and sets convex to 0 or 1.
extern "C" __global__ void __launch_bounds__(MAX_THREADS)
    checkConvexity(const Workspace* work, const Envelope* envelope, double* factors, Int* convex) {
  const Item item(*work);
  bool result = convexity::dominant(item, item[STEP]);
  if (!result) {
    convexity::toShift(item, item[STEP]);
    result = convexity::factorizes(item, *envelope, item[STEP], factors + item.index * envelope->size);
  }
  if (item.rank == 0) convex[item.index] = result;
}

// Starts each item's record: invalid, nonconvex, or else unsolved.
extern "C" __global__ void __launch_bounds__(MAX_THREADS) screen(const Workspace* work, const Int* convex) {
  const Item item(*work);
  Record record{};
  record.status = convex[work->data[FIELD_P].stride ? item.index : 0] ? UNSOLVED : NONCONVEX;
  for (int field = 0; field < FIELDS && record.status != INVALID_DATA; field++) {
    const int length = item.plan.length[field];
    const double fromEnd = item.largest(length, [&](int e) {
      const double value = item.data(field)[e];
      const bool absent = field == FIELD_B && item.plan.rowKind[e] == NONNEGATIVE && value >= NO_BOUND;
      return isfinite(value) || absent ? 0.0 : length - e;
    });
    if (fromEnd == 0) continue;
    record.status = INVALID_DATA, record.badField = field, record.badEntry = length - Int(fromEnd);
    record.badValue = item.data(field)[record.badEntry];
  }
  if (item.rank == 0) item.record() = record;
}
