// Ruiz equilibration of [P Aᵀ; A 0], with one scale for all the rows of a curved cone.
#pragma once

#include "cones.cuh"

namespace ruiz {

constexpr int PASSES = 8;

// Returns the largest magnitude in a row, once the columns are scaled.
__device__ __noinline__ double rowSize(const Matrix& matrix, int row, const double* values, const double* columnScale) {
  double most = 0;
  eachInRow(matrix, row, [&](Int slot, int column) { most = fmax(most, fabs(values[matrix.source[slot]]) * columnScale[column]); });
  return most;
}

// Writes the size of each column of C·P·C, and returns the mean of those that are not zero.
__device__ double measureP(const Item& item, double* sizes) {
  const double total = item.sum(item.n, [&](int j) {
    return sizes[j] = item.columnScale(j) * rowSize(item.plan.p, j, item.data(FIELD_P), item.scaling);
  });
  return total > 0 ? total / item.sum(item.n, [&](int j) { return sizes[j] > 0 ? 1.0 : 0.0; }) : 0;
}

__device__ void pass(const Item& item) {
  const int n = item.n;
  const double* a = item.data(FIELD_A);
  double* sizes = item[STEP];
  const double curvature = measureP(item, sizes);
  item.each(n, [&](int j) {
    sizes[j] = fmax(curvature > 0 ? sizes[j] / curvature : 0, item.columnScale(j) * rowSize(item.plan.at, j, a, item.scaling + n));
  });
  item.each(item.m, [&](int i) { sizes[n + i] = item.rowScale(i) * rowSize(item.plan.a, i, a, item.scaling); });
  eachCone(item, [&](Team team, int, const Cone& cone) {
    double* own = sizes + n + cone.row;
    const double most = team.largest(cone.dim, [&](int i) { return own[i]; });
    team.each(cone.dim, [&](int i) { own[i] = most; });
  });
  item.each(n + item.m, [&](int i) { item.scaling[i] /= sizes[i] > 0 ? sqrt(sizes[i]) : 1; });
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
  for (int i = 0; i < ruiz::PASSES; i++) ruiz::pass(item);
  item.each(item.n + item.m, [&](int i) { item.scaling[i] = powerOfTwo(item.scaling[i]); });

  const double curvature = ruiz::measureP(item, item[STEP]), *columns = item.scaling, *rows = columns + item.n;
  if (item.rank == 0) item.curvature() = curvature;
  ruiz::fill(item, item.plan.p, FIELD_P, columns, columns);
  ruiz::fill(item, item.plan.a, FIELD_A, rows, columns);
  ruiz::fill(item, item.plan.at, FIELD_A, columns, rows);
}
