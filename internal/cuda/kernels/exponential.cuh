// The exponential cone, the closure of {(x, y, z) : y·exp(x/y) ≤ z, y > 0}. One thread takes a cone,
// and stores its Jacobian in full.
#pragma once

#include "scalar.cuh"

namespace exponential {

struct Vector {
  double x, y, z;

  __device__ double operator[](int i) const { return i == 0 ? x : i == 1 ? y : z; }
  __device__ Vector operator*(double c) const { return {c * x, c * y, c * z}; }
  __device__ double dot(Vector b) const { return x * b.x + y * b.y + z * b.z; }
  __device__ Vector cross(Vector b) const { return {y * b.z - z * b.y, z * b.x - x * b.z, x * b.y - y * b.x}; }
};

// Keeps the coordinates where `keep` is 1.
__device__ inline void keepAxes(Vector v, Vector keep, double* p, double* jacobian) {
  for (int i = 0; i < 3; i++) p[i] = keep[i] * v[i];
  for (int e = 0; e < 9; e++) jacobian[e] = e % 4 == 0 ? keep[e / 4] : 0;
}

// Returns the ρ for which v is a sum of positive multiples of the boundary ray (ρ, 1, eᵖ) and of its
// normal (1, 1 − ρ, −e⁻ᵖ). The equation is Friberg's, divided by exp|ρ|.
__device__ double findRay(Vector v) {
  constexpr double FAR = 1e15;
  const double low = v.x > 0 ? 1 - v.y / v.x : -FAR, high = v.y > 0 ? v.x / v.y : FAR;
  double root = 0;
  findRoot(0, clamp(low, -FAR, FAR), clamp(high, -FAR, FAR), [&](double rho) {
    const double damp = exp(-fabs(rho)), up = rho > 0 ? 1 : damp * damp, down = rho > 0 ? damp * damp : 1;
    const double onRay = (rho - 1) * v.x + v.y, onNormal = v.x - rho * v.y;
    const double value = onRay * up - onNormal * down - (rho * (rho - 1) + 1) * v.z * damp;
    const double slope = (onRay + v.x) * up + (onNormal + v.y) * down - (2 * rho - 1) * v.z * damp;
    root = rho;
    return Tangent{value, rho > 0 ? slope - value : slope + value};
  });
  return root;
}

// On the curved boundary the Jacobian keeps the ray, drops the normal, and shrinks the third
// direction by as much as the curvature asks.
__device__ void projectCurved(Vector v, double* p, double* jacobian) {
  const double rho = findRay(v), rayScale = exp(-fmax(rho, 0.0)), normalScale = exp(fmin(rho, 0.0));
  Vector ray = {rho * rayScale, rayScale, normalScale}, normal = {normalScale, (1 - rho) * normalScale, -rayScale};
  ray = ray * (1 / sqrt(ray.dot(ray))), normal = normal * (1 / sqrt(normal.dot(normal)));
  const Vector across = ray.cross(normal);
  const double length = fmax(v.dot(ray), 0.0), distance = fmax(v.dot(normal), 0.0);
  const double shrink = Split{length * ray.y, distance * normal.x * square(across.x - rho * across.y)}.slope();
  for (int i = 0; i < 3; i++) p[i] = length * ray[i];
  for (int e = 0; e < 9; e++) jacobian[e] = ray[e / 3] * ray[e % 3] + shrink * across[e / 3] * across[e % 3];
}

// Projects sign·point onto the cone.
__device__ __noinline__ void project(const double* point, double sign, double* p, double* jacobian) {
  const double size = sizeOf(point, 3, 0);
  const Vector v = Vector{point[0], point[1], point[2]} * (sign / size);
  if (v.x <= 0 && v.y <= 0) {
    keepAxes(v, {1, 0, v.z > 0 ? 1.0 : 0.0}, p, jacobian);
  } else if (v.y > 0 && v.z > 0 && v.x <= v.y * log(v.z / v.y)) {
    keepAxes(v, {1, 1, 1}, p, jacobian);
  } else if (v.x > 0 && v.z < 0 && v.y <= v.x * (1 + log(-v.z / v.x))) {
    keepAxes(v, {0, 0, 0}, p, jacobian);
  } else {
    projectCurved(v, p, jacobian);
  }
  for (int i = 0; i < 3; i++) p[i] *= size;
}

// The smoothed projection (X, Y, Z) of v for the barrier −log(Y·ρ − X) − log Y − log Z, where
// ρ = log(Z/Y) + shift. With the multiplier b = μ/(Y·ρ − X) it has
//
//   X = v.x − b,   Y − μ/Y − b·(ρ − 1) = v.y,   Z − (b·Y + μ)/Z = v.z,
//
// which a search for Y inside a search for b solves.
struct Path {
  Vector v;
  double mu, shift, b, y, z, rho;
  Vector rowY, rowZ, response;  // the Jacobian at a fixed b, and its product with the constraint's gradient
  double stiffness;

  __device__ void follow() {
    findRoot(log(y), -300, 60, [&](double logY) {
      y = exp(logY);
      const Split height = split(v.z, b * y + mu);
      z = height.y, rho = log(z) - logY + shift;
      return Tangent{y - mu / y - b * (rho - 1) - v.y, y + mu / y + b * (1 - b * y / (z * (z + height.s)))};
    });
    const double baseY = 1 + mu / (y * y), baseZ = 1 + mu / (z * z), bendY = b / y, bendZ = b * y / (z * z);
    const double inverse = 1 / (baseY * baseZ + baseY * bendZ + baseZ * bendY);
    const Vector gradient = {-1, rho - 1, y / z};
    rowY = Vector{0, baseZ + bendZ, b / z} * inverse, rowZ = Vector{0, b / z, baseY + bendY} * inverse;
    response = {-1, rowY.dot(gradient), rowZ.dot(gradient)};
    stiffness = response.dot(gradient) + mu / (b * b);
  }

  __device__ void solve() {
    y = split(v.y, mu).y;
    findRoot(log(split(v.x, mu).y), -300, 60, [&](double logB) {
      b = exp(logB);
      follow();
      return Tangent{y * rho - v.x + b - mu / b, b * stiffness};
    });
  }
};

// The smoothed projection onto the cone, or onto its dual, which is Path's cone with shift 1 after
// (u, v, w) → (−v, −u, w).
__device__ __noinline__ void smooth(const double* point, double mu, bool dual, double* p, double* jacobian) {
  const double size = sizeOf(point, 3, mu);
  const auto axis = [&](int i) { return dual && i < 2 ? 1 - i : i; };
  const auto sign = [&](int i) { return dual && i < 2 ? -1.0 : 1.0; };
  Path path{};
  path.v = Vector{sign(0) * point[axis(0)], sign(1) * point[axis(1)], point[2]} * (1 / size);
  path.mu = mu / size / size, path.shift = dual;
  path.solve();
  const Vector result = {path.v.x - path.b, path.y, path.z};
  for (int i = 0; i < 3; i++) {
    p[axis(i)] = sign(i) * size * result[i];
    const Vector row = i == 0 ? Vector{1, 0, 0} : i == 1 ? path.rowY : path.rowZ;
    for (int j = 0; j < 3; j++) {
      jacobian[axis(i) + 3 * axis(j)] = sign(i) * sign(j) * (row[j] - path.response[i] * path.response[j] / path.stiffness);
    }
  }
}

}  // namespace exponential
