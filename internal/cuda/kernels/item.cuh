// One problem of the batch, as the block that owns it sees it.
//
// Kernels work on the equilibrated problem, with diagonal scales C and R and a scalar cost:
//
//   P̃ = cost·C·P·C,  Ã = R·A·C,  q̃ = cost·C·q,  b̃ = R·b,   x = C·x̃,  y = R·ỹ/cost,  s = s̃/R.
//
// All three are powers of two, so scaling is exact. The cost is applied on the fly, since it belongs
// to an item while the scaled matrices may be shared.
#pragma once

#include "team.cuh"

constexpr double NO_BOUND = 1e20;

__device__ inline double* ofItem(const Array& array, Int index) { return array.values + index * array.stride; }

// Rounds a positive number to a power of two, and anything else to 1.
__device__ inline double powerOfTwo(double value) {
  if (!(value > 1e-150 && value < 1e150)) return 1;
  int exponent;
  frexp(value * 0.75, &exponent);
  return ldexp(1.0, exponent);
}

// Calls visit(slot, column) for each entry of a row.
template <typename Visit>
__device__ void eachInRow(const Matrix& matrix, int row, Visit visit) {
  Int slot = matrix.start[row / WARP] + row % WARP;
#pragma unroll 2
  for (int left = matrix.length[row]; left > 0; left--, slot += WARP) visit(slot, matrix.column[slot]);
}

struct Item : Team {
  const Workspace& work;
  const Plan& plan;
  const int index, n, m;
  double* const scaling;  // C, R, the size of C·P·C, and the slots of the three matrices
  double* const scratch;
  double cost = 1;
  double mu = 0;  // the smoothing, scaled

  __device__ explicit Item(const Workspace& work)
      : Team(block()),
        work(work),
        plan(work.plan),
        index(blockIdx.x),
        n(plan.n),
        m(plan.m),
        scaling(ofItem(work.scaling, index)),
        scratch(ofItem(work.scratch, index)) {}

  __device__ double* operator[](int vector) const { return scratch + vector * work.vectorStride; }
  __device__ double* rows(int vector) const { return (*this)[vector] + n; }
  __device__ double* storage(const Cone& cone) const { return (*this)[work.vectorCount] + cone.storage; }

  __device__ const double* data(int field) const { return ofItem(work.data[field], index); }
  __device__ double* solution(int part) const { return ofItem(work.solution[part], index); }
  __device__ Record& record() const { return work.records[index]; }

  __device__ double& columnScale(int j) const { return scaling[j]; }
  __device__ double& rowScale(int i) const { return scaling[n + i]; }
  __device__ double& curvature() const { return scaling[n + m]; }

  __device__ bool bounded(int i) const { return rows(BOUNDED)[i] != 0; }
  __device__ double q(int j) const { return cost * (*this)[DATA][j]; }
  __device__ double b(int i) const { return rows(DATA)[i]; }

  // Single entries of P̃·x, Ã·x and Ãᵀ·y.
  __device__ double timesP(int j, const double* x) const { return cost * rowTimes(plan.p, scaling, j, x); }
  __device__ double timesA(int i, const double* x) const { return rowTimes(plan.a, scaling, i, x); }
  __device__ double timesAT(int j, const double* y) const { return rowTimes(plan.at, scaling, j, y); }

  __device__ __noinline__ static double rowTimes(const Matrix& matrix, const double* scaling, int row, const double* x) {
    const double* values = scaling + matrix.offset;
    double total = 0;
    eachInRow(matrix, row, [&](Int slot, int column) { total += values[slot] * x[column]; });
    return total;
  }

  __device__ double norm(const double* vector) const {
    return sqrt(sum(n + m, [&](int i) { return square(vector[i]); }));
  }

  // Fills DATA and BOUNDED.
  __device__ void loadData() const {
    each(n, [&](int j) { (*this)[DATA][j] = columnScale(j) * data(FIELD_Q)[j]; });
    each(m, [&](int i) {
      const bool absent = plan.rowKind[i] == NONNEGATIVE && data(FIELD_B)[i] >= NO_BOUND;
      rows(BOUNDED)[i] = !absent;
      rows(DATA)[i] = absent ? 0 : rowScale(i) * data(FIELD_B)[i];
    });
  }
};
