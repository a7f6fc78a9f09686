package diff

import (
	"context"
	"fmt"
)

const (
	maxSmoothingSteps = 200
	// Without a strictly feasible point the path is reached only in the limit, and this must do.
	smoothedError = 1e-7
)

// smooth moves the point from the solution to the central path, where s = −μ∇φ*(y). That is the same
// system with a smooth projection, so damped Newton steps solve it.
func (w *worker) smooth() error {
	copy(w.bestX, w.x)
	copy(w.bestV, w.v)
	w.mu = w.options.Smoothing * w.matrices.Cost * w.balance
	w.matrices.MulA(w.kkt, w.ax, w.x)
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
	if w.kkt.Cancelled() { // the next derivative starts afresh
		copy(w.x, w.bestX)
		copy(w.v, w.bestV)
		w.mu = 0
		return context.Canceled
	}
	if !(current <= smoothedError) {
		return fmt.Errorf("the central path at μ = %g was not reached (residual %.1e): smoothing needs a strictly feasible point and a bounded set of solutions",
			w.options.Smoothing, current)
	}
	return nil
}
