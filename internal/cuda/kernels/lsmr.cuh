// Products with the Jacobian of the optimality conditions, and least squares on it by LSMR
// (Fong and Saunders). Each item's block stops on its own, with no word from the host.
//
//   J = [  P̃   Ãᵀ·D  ]
//       [ −Ã   I − D ]
#pragma once

#include "cones.cuh"

// Sets out to J·in, or to Jᵀ·in.
__device__ __noinline__ void multiply(const Item& item, bool transposed, const double* in, double* out) {
  const int n = item.n, m = item.m;
  double* t = item.rows(PRODUCT);
  if (transposed) {
    item.each(n + m, [&](int i) {
      if (i < n) {
        out[i] = item.timesP(i, in) - item.timesAT(i, in + n);
      } else {
        t[i - n] = item.timesA(i - n, in) - in[i];
      }
    });
    differentiate(item, t, out + n);
    item.each(m, [&](int i) { out[n + i] += in[n + i]; });
  } else {
    differentiate(item, in + n, t);
    item.each(n + m, [&](int i) {
      out[i] = i < n ? item.timesP(i, in) + item.timesAT(i, t) : (in[i] - t[i - n]) - item.timesA(i - n, in);
    });
  }
}

namespace lsmr {

// A residual that J shrinks by this much counts as lying in its null space.
constexpr double SINGULAR = 1e-11;

enum Ending { CONSISTENT, LEAST_SQUARES, STALLED };

struct Rotation {
  double c, s, r;

  __device__ Rotation(double a, double b) : r(sqrt(a * a + b * b)) { c = r > 0 ? a / r : 1, s = r > 0 ? b / r : 0; }
};

// The recurrences that solve the bidiagonal problem and estimate its residual, in the authors' notation.
struct Recurrence {
  double alphaBar, zetaBar, betaDD;
  double rho = 1, rhoBar = 1, cBar = 1, sBar = 0, zeta = 0;
  double betaD = 0, rhoD = 1, tauTilde = 0, thetaTilde = 0;
  double hBarFactor = 0, xFactor = 0, hFactor = 0, residual = 0;

  __device__ void advance(double alpha, double beta) {
    const Rotation first(alphaBar, beta);
    const double theta = first.s * alpha, thetaBar = sBar * first.r, zetaBefore = zeta;
    const Rotation second(cBar * first.r, theta);
    alphaBar = first.c * alpha;
    zeta = second.c * zetaBar, zetaBar *= -second.s;
    hBarFactor = thetaBar * first.r / (rho * rhoBar), xFactor = zeta / (first.r * second.r), hFactor = theta / first.r;
    rho = first.r, rhoBar = second.r, cBar = second.c, sBar = second.s;

    const Rotation third(rhoD, thetaBar);
    betaD = third.c * first.c * betaDD - third.s * betaD, betaDD *= -first.s;
    tauTilde = (zetaBefore - thetaTilde * tauTilde) / third.r;
    thetaTilde = third.s * rhoBar, rhoD = third.c * rhoBar;
    residual = sqrt(square(betaD - (zeta - thetaTilde * tauTilde) / rhoD) + square(betaDD));
  }
};

// One half of a Golub-Kahan step: to ← J·from − weight·to, normalised. It returns the norm.
__device__ __noinline__ double extend(const Item& item, bool transposed, const double* from, double weight, double* to) {
  double* product = item[KRYLOV_4];
  multiply(item, transposed, from, product);
  const double norm = sqrt(item.sum(item.n + item.m, [&](int i) { return square(to[i] = product[i] - weight * to[i]); }));
  item.each(item.n + item.m, [&](int i) { to[i] = norm > 0 ? to[i] / norm : 0; });
  return norm;
}

// Adds to x the least-squares solution of J·x = rhs, or of its transpose. It stops at a residual of
// norm `target`, or after `sweeps` iterations for each unknown.
__device__ __noinline__ Ending solve(const Item& item, bool transposed, const double* rhs, double* x, double target, int sweeps) {
  const int size = item.n + item.m;
  double *u = item[KRYLOV_0], *v = item[KRYLOV_1], *h = item[KRYLOV_2], *hBar = item[KRYLOV_3];
  double beta = item.norm(rhs);
  if (!(beta > target)) return beta == beta ? CONSISTENT : STALLED;
  item.each(size, [&](int i) { u[i] = rhs[i] / beta, v[i] = hBar[i] = 0; });
  double alpha = extend(item, !transposed, u, 0, v);
  if (alpha <= SINGULAR) return LEAST_SQUARES;
  item.each(size, [&](int i) { h[i] = v[i]; });

  Recurrence r{alpha, alpha * beta, beta};
  for (Int left = Int(sweeps) * (size + 20); left > 0; left--) {
    beta = extend(item, transposed, v, alpha, u);
    alpha = extend(item, !transposed, u, beta, v);
    r.advance(alpha, beta);
    item.each(size, [&](int i) {
      hBar[i] = h[i] - r.hBarFactor * hBar[i];
      x[i] += r.xFactor * hBar[i];
      h[i] = v[i] - r.hFactor * h[i];
    });
    if (r.residual <= target) return CONSISTENT;
    if (fabs(r.zetaBar) <= SINGULAR * r.residual) return LEAST_SQUARES;
    if (r.residual != r.residual) break;
  }
  return STALLED;
}

// Sets residual to rhs − J·x, or to rhs − Jᵀ·x, and returns its norm.
__device__ double misfit(const Item& item, bool transposed, const double* rhs, const double* x, double* residual) {
  multiply(item, transposed, x, residual);
  return sqrt(item.sum(item.n + item.m, [&](int i) { return square(residual[i] = rhs[i] - residual[i]); }));
}

}  // namespace lsmr
