// Equilibration of [P Aᵀ; A 0], with one scale for all the rows of a curved cone.
//
// Ruiz's iteration, which brings each row's largest entry to 1, has many fixed points, and from badly
// scaled data finds a poor one. So it starts where the mean of √|entry| is 1, which does not depend on units.
#pragma once

#include "cones.cuh"

namespace ruiz {

constexpr int MEAN_PASSES = 30, LARGEST_PASSES = 10;

// The magnitudes in a row.
struct Tally {
  double most, roots, count;

  __device__ void add(double magnitude) { most = fmax(most, magnitude), roots += sqrt(magnitude), count += magnitude > 0; }
  __device__ double size(bool mean) const { return mean && count > 0 ? square(roots / count) : most; }
};

__device__ __noinline__ Tally tally(const Matrix& matrix, int row, const double* values, double rowScale,
                                    const double* columnScale) {
  Tally t{};
  eachInRow(matrix, row,
            [&](Int slot, int column) { t.add(rowScale * fabs(values[matrix.source[slot]]) * columnScale[column]); });
  return t;
}

// Writes the size of each column of C·P·C, and returns the mean of those that are not zero.
__device__ double measureP(const Item& item, double* sizes) {
  const double total = item.sum(item.n, [&](int j) {
    return sizes[j] = tally(item.plan.p, j, item.data(FIELD_P), item.columnScale(j), item.scaling).most;
  });
  return total > 0 ? total / item.sum(item.n, [&](int j) { return sizes[j] > 0 ? 1.0 : 0.0; }) : 0;
}

// Tells whether another pass would be worth its while.
__device__ __noinline__ bool pass(const Item& item, bool mean) {
  const int n = item.n;
  const double* a = item.data(FIELD_A);
  double* sizes = item[STEP];
  const double curvature = measureP(item, sizes);
  item.each(n, [&](int j) {
    Tally column = tally(item.plan.at, j, a, item.columnScale(j), item.scaling + n);
    if (curvature > 0) column.add(sizes[j] / curvature);
    sizes[j] = column.size(mean);
  });
  item.each(item.m, [&](int i) { sizes[n + i] = tally(item.plan.a, i, a, item.rowScale(i), item.scaling).size(mean); });
  eachCone(item, [&](Team team, int, const Cone& cone) {
    double* own = sizes + n + cone.row;
    const double most = team.largest(cone.dim, [&](int i) { return own[i]; });
    team.each(cone.dim, [&](int i) { own[i] = most; });
  });
  return 0.3 < item.largest(n + item.m, [&](int i) {
    if (!(sizes[i] > 0)) return 0.0;
    item.scaling[i] = clamp(item.scaling[i] / sqrt(sizes[i]), 1e-12, 1e12);
    return log(sizes[i]);
  });
}

__device__ void fill(const Item& item, const Matrix& matrix, int field, const double* rowScale, const double* columnScale) {
  item.each(matrix.rows, [&](int row) {
    eachInRow(matrix, row, [&](Int slot, int column) {
      item.scaling[matrix.offset + slot] = rowScale[row] * item.data(field)[matrix.source[slot]] * columnScale[column];
    });
  });
}

}  // namespace ruiz

// Takes one block for each distinct pair of P and A.
extern "C" __global__ void __launch_bounds__(MAX_THREADS) equilibrate(const Workspace* work) {
  const Item item(*work);
  item.each(item.n + item.m, [&](int i) { item.scaling[i] = 1; });
  for (int i = 0; i < ruiz::MEAN_PASSES && ruiz::pass(item, true); i++) continue;
  for (int i = 0; i < ruiz::LARGEST_PASSES && ruiz::pass(item, false); i++) continue;
  item.each(item.n + item.m, [&](int i) { item.scaling[i] = powerOfTwo(item.scaling[i]); });

  const double curvature = ruiz::measureP(item, item[STEP]), *columns = item.scaling, *rows = columns + item.n;
  if (item.rank == 0) item.curvature() = curvature;
  ruiz::fill(item, item.plan.p, FIELD_P, columns, columns);
  ruiz::fill(item, item.plan.a, FIELD_A, rows, columns);
  ruiz::fill(item, item.plan.at, FIELD_A, columns, rows);
}
