// The test of "solved".
#pragma once

#include "newton.cuh"

// The residuals of qcp.Residuals, in the user's own scaling.
struct Residuals {
  double primal, dual, gap, objective;

  __device__ bool within(double tolerance) const { return larger(primal, larger(dual, gap)) <= tolerance; }
};

// Measures POINT and DUAL. The cones hold y and s by construction.
__device__ __noinline__ Residuals measure(const Item& item) {
  const int n = item.n, m = item.m;
  const double *x = item[POINT], *y = item.rows(DUAL), *v = item.rows(POINT);
  double *product = item[KRYLOV_0], *aty = item[KRYLOV_1];
  item.each(n, [&](int j) { product[j] = item.timesP(j, x), aty[j] = item.timesAT(j, y); });
  item.each(m, [&](int i) { product[n + i] = item.timesA(i, x); });
  const double *px = product, *ax = product + n;

  const auto overRows = [&](auto term) {
    return item.largest(m, [&](int i) { return item.bounded(i) ? term(ax[i], y[i] - v[i], item.b(i)) / item.rowScale(i) : 0; });
  };
  const auto overColumns = [&](auto term) {
    return item.largest(n, [&](int j) { return term(px[j], aty[j], item.q(j)) / (item.cost * item.columnScale(j)); });
  };
  const auto biggest = [](double a, double b, double c) { return fmax(fabs(a), fmax(fabs(b), fabs(c))); };
  const double quadratic = item.sum(n, [&](int j) { return x[j] * px[j]; }) / item.cost;
  const double linear = item.sum(n, [&](int j) { return x[j] * item.q(j); }) / item.cost;
  const double bound = item.sum(m, [&](int i) { return y[i] * item.b(i); }) / item.cost;

  Residuals r;
  r.objective = quadratic / 2 + linear;
  r.primal = overRows([](double a, double s, double b) { return a + s - b; }) / fmax(1.0, overRows(biggest));
  r.dual = overColumns([](double p, double a, double q) { return p + a + q; }) / fmax(1.0, overColumns(biggest));
  r.gap = fabs(quadratic + linear + bound) / fmax(1.0, fabs(r.objective));
  return r;
}
