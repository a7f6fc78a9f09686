// Package simd holds the inner loops of the numerical code.
package simd

import "math"

// Dot returns xᵀy.
func Dot(x, y []float64) (sum float64) {
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

// Axpy adds a·x to y.
func Axpy(a float64, x, y []float64) {
	for i, v := range x {
		y[i] += a * v
	}
}

// Scale sets dst to a·x.
func Scale(dst []float64, a float64, x []float64) {
	for i, v := range x {
		dst[i] = a * v
	}
}

// Mul sets dst to the elementwise product of x and y.
func Mul(dst, x, y []float64) {
	for i, v := range x {
		dst[i] = v * y[i]
	}
}

// Combine sets dst to a·x + b·y.
func Combine(dst []float64, a float64, x []float64, b float64, y []float64) {
	for i, v := range x {
		dst[i] = a*v + b*y[i]
	}
}

// MaxAbs returns the largest magnitude in x: 0 if x is empty, NaN if any entry is NaN.
func MaxAbs(x []float64) (largest float64) {
	for _, v := range x {
		largest = max(largest, math.Abs(v))
	}
	return largest
}

// MaxAbsInto raises each dst[i] to |x[i]|, and returns MaxAbs(x).
func MaxAbsInto(dst, x []float64) (largest float64) {
	for i, v := range x {
		dst[i] = max(dst[i], math.Abs(v))
		largest = max(largest, math.Abs(v))
	}
	return largest
}

// Rotate replaces (x, y) by (c·x − s·y, s·x + c·y).
func Rotate(x, y []float64, c, s float64) {
	for i, v := range x {
		x[i], y[i] = c*v-s*y[i], s*v+c*y[i]
	}
}
