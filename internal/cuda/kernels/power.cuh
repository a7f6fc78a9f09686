// The generalised power cone {(x, z) : ∏ xᵢ^αᵢ ≥ ‖z‖}, of which the power cone is the smallest.
// One thread takes a cone, and stores its Jacobian in full.
//
// The projection, exact or smoothed, is (f, r·ẑ) with r + t = ‖z‖ and
//
//   fᵢ·(fᵢ − xᵢ) = αᵢ·r·t + (1 + αᵢ)·μ,   offset + Σ αᵢ·log fᵢ = ½·log(r² + 2μ·r/t).
//
// The barrier is −log(G² − r²) − Σ (1 − αᵢ)·log fᵢ, where log G is the left side of the last equation.
// An offset of −Σ αᵢ·log αᵢ gives the dual cone. The unknown is log(t/r), which keeps the digits of both.
#pragma once

#include "scalar.cuh"

namespace power {

struct Search {
  const double *alpha, *point;
  int k, dim;
  double factor;  // takes `point` to the x and z above, of about unit size
  double mu, offset, norm;

  // At the last trial:
  double keep, drop;  // r/‖z‖ and t/‖z‖
  double product;     // r·t
  double target;      // r² + 2μ·r/t
  double pull;        // the derivative of log G in log(r·t)
  double slope;

  __device__ Split coordinate(int i) const { return split(factor * point[i], alpha[i] * product + (1 + alpha[i]) * mu); }

  __device__ Tangent evaluate(double logRatio) {
    const double ratio = exp(logRatio);
    keep = 1 / (1 + ratio), drop = ratio * keep;
    const double r = norm * keep, gap = 2 * mu / ratio;
    product = r * norm * drop, target = r * r + gap;
    double value = offset, rest = 0;
    pull = 0;
    for (int i = 0; i < k; i++) {
      const Split f = coordinate(i);
      value += alpha[i] * log(f.y);
      pull += square(alpha[i]) * product / f.y / (f.y + f.s);
      rest += alpha[i] * f.slope();
    }
    // Without smoothing, `rest` is 1 − pull, free of cancellation.
    slope = mu == 0 ? pull * keep + rest * drop : pull * (keep - drop) + (r * r * drop + gap / 2) / target;
    return {value - (mu == 0 ? log(r) : log(target) / 2), slope};
  }

  // Writes the result and, by implicit differentiation, its Jacobian.
  __device__ void store(double* p, double* jacobian) const {
    const double cross = norm * keep * drop / slope;
    const double radial = mu == 0 ? pull * keep / slope : keep + keep * drop * (2 * pull - square(norm * keep) / target) / slope;
    // p first holds the vector of the rank-one terms: αᵢ/(2fᵢ − xᵢ), and then ẑ.
    for (int i = 0; i < dim; i++) {
      const Split f = i < k ? coordinate(i) : Split{};
      p[i] = i < k ? alpha[i] / (f.y + f.s) : factor * point[i] / norm;
    }
    for (int j = 0; j < dim; j++) {
      for (int i = 0; i < dim; i++) {
        const double weight = i < k && j < k ? norm * (drop - keep) * cross : i < k || j < k ? cross : radial - keep;
        jacobian[i + j * dim] = weight * p[i] * p[j];
      }
      jacobian[j + j * dim] += j < k ? coordinate(j).slope() : keep;
    }
    for (int i = 0; i < dim; i++) p[i] = i < k ? coordinate(i).y / fabs(factor) : copysign(keep, factor) * point[i];
  }

  // Tells whether (sign·x, z) is in the cone, or in its dual.
  __device__ bool contains(double sign, bool dual) const {
    double mean = 0;
    for (int i = 0; i < k; i++) {
      const double x = sign * factor * point[i];
      if (!(x > 0)) return false;
      mean += alpha[i] * log(dual ? x / alpha[i] : x);
    }
    return mean >= log(norm);
  }
};

// Projects sign·point onto the cone, or onto its dual, which needs mu > 0.
__device__ __noinline__ void project(const double* alpha, int k, int dim, const double* point, double sign, double mu, bool dual,
                                     double* p, double* jacobian) {
  const double size = sizeOf(point, dim, mu);
  Search search{};
  search.alpha = alpha, search.point = point, search.k = k, search.dim = dim;
  search.factor = sign / size, search.mu = mu / size / size;
  for (int i = k; i < dim; i++) search.norm += square(point[i] / size);
  // At z = 0 the Jacobian is the limit of those nearby.
  search.norm = fmax(sqrt(search.norm), 1e-60);
  for (int i = 0; dual && i < k; i++) search.offset -= alpha[i] * log(alpha[i]);

  const bool inside = mu == 0 && search.contains(1, false);
  if (inside || (mu == 0 && search.contains(-1, true))) {
    for (int i = 0; i < dim; i++) p[i] = inside ? sign * point[i] : 0;
    for (int e = 0; e < dim * dim; e++) jacobian[e] = inside && e % (dim + 1) == 0;
    return;
  }
  findRoot(0, -300, 300, [&](double logRatio) { return search.evaluate(logRatio); });
  search.store(p, jacobian);
}

}  // namespace power
