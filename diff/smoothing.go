package diff

import (
	"fmt"
	"math"

	"github.com/conelayer/conelayer/internal/simd"
)

const (
	maxSmoothingSteps = 200
	// Without a strictly feasible point the path is reached only in the limit, and this must do.
	smoothedError = 1e-7
)

// smooth moves the point from the solution to the central path, where s = −μ∇φ*(y). That is the same
// system with a smooth projection, so damped Newton steps solve it.
func (w *worker) smooth() error {
	w.mu = w.options.Smoothing * w.matrices.Cost * w.balance
	w.matrices.MulA(w.ax, w.x)
	current := w.evaluate()
	for steps := 0; steps < maxSmoothingSteps && current > exactError; steps++ {
		if !w.direction(true) {
			break
		}
		before := current
		var moved bool
		if current, moved = w.backtrack(); !moved || before <= polishedError && current > before/4 {
			break
		}
	}
	if !(current <= smoothedError) {
		return fmt.Errorf("the central path at μ = %g was not reached (residual %.1e): smoothing needs a strictly feasible point and a bounded set of solutions",
			w.options.Smoothing, current)
	}
	return nil
}

// backtrack halves the step until it lowers the residual's norm. It returns the new error.
func (w *worker) backtrack() (float64, bool) {
	before := w.merit()
	current, length := w.advance(1), 1.0
	for math.IsInf(current, 1) || !(w.merit() <= (1-1e-4*length)*before) {
		if length /= 2; length < 1e-10 {
			return current, false
		}
		current = w.advance(-length)
	}
	return current, true
}

func (w *worker) merit() float64 {
	dual, primal := w.split(w.residual)
	return math.Sqrt(simd.Dot(dual, dual) + w.balance*w.balance*simd.Dot(primal, primal))
}
