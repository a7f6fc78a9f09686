package diff

import (
	"errors"
	"fmt"
	"math"

	"github.com/conelayer/conelayer/internal/lsmr"
	"github.com/conelayer/conelayer/internal/simd"
	"github.com/conelayer/conelayer/qcp"
)

// Relative residuals of the derivative's linear system.
const (
	targetResidual   = 1e-12
	acceptedResidual = 1e-8
)

// prepare moves the point to where the derivative is taken. Only the first derivative pays for that.
func (w *worker) prepare() error {
	if w.options.Smoothing > 0 && w.mu == 0 {
		if w.smoothingErr = w.smooth(); w.smoothingErr == nil {
			w.factored = false
		}
	}
	if w.mu > 0 && w.smoothingErr != nil {
		return w.smoothingErr
	}
	if w.options.Method == qcp.Direct && !w.factored && !w.factorize() {
		return errors.New("the optimality conditions could not be factorised")
	}
	return nil
}

// solveDirect solves K·step = rhs with the factors that polishing left, refined against the exact K.
// If K is singular and rhs is outside its range, LSMR finds the least-squares solution.
func (w *worker) solveDirect() error {
	r := w.report
	r.Route = qcp.Direct
	if r.DerivativeResidual = w.factor.Solve(w.kkt, w.step, w.rhs, targetResidual, 40); r.DerivativeResidual <= acceptedResidual {
		return nil
	}
	// The factors are put back afterwards, so that no derivative depends on those before it.
	w.factored = false
	for _, epsilon := range epsilons {
		if epsilon == w.epsilon || !w.factorizeWith(epsilon) {
			continue
		}
		if r.DerivativeResidual = w.factor.Solve(w.kkt, w.step, w.rhs, targetResidual, 40); r.DerivativeResidual <= acceptedResidual {
			return nil
		}
	}
	r.Route = qcp.LSMRFallback
	if !w.factorizeWith(1e-7) {
		return errors.New("the optimality conditions could not be factorised")
	}
	w.factor.LeastSquares(w.kkt, w.step, w.rhs)
	return w.fallBack()
}

// fallBack runs LSMR on the weighted K, from the estimate in w.step.
func (w *worker) fallBack() error {
	weights := w.kkt.Weights()
	simd.Mul(w.rhs, w.rhs, weights)
	size := simd.MaxAbs(w.rhs)
	simd.Scale(w.rhs, 1/size, w.rhs)
	usable := finite(w.step)
	for i, weight := range weights {
		if weight > 0 && usable {
			w.step[i] *= w.balance / (weight * size)
		} else {
			w.step[i] = 0
		}
	}
	err := w.runLSMR((*weightedSystem)(w), w.step, w.rhs, acceptedResidual, 2000)
	simd.Mul(w.step, w.step, weights)
	simd.Scale(w.step, size/w.balance, w.step)
	return err
}

// weightedSystem is W·K·W/γ for the weights W of refinement. It is symmetric, and of order 1.
type weightedSystem worker

func (w *weightedSystem) Mul(dst, z []float64) {
	weights := w.kkt.Weights()
	simd.Mul(w.residual, z, weights)
	w.factor.Mul(w.kkt, dst, w.residual)
	simd.Mul(dst, dst, weights)
	simd.Scale(dst, 1/w.balance, dst)
}

func (w *weightedSystem) MulT(dst, z []float64) { w.Mul(dst, z) }

// runLSMR improves z, and reports an error unless it solves the system, or the least-squares problem
// of a singular one. In that case the item is flagged.
func (w *worker) runLSMR(system lsmr.Operator, z, rhs []float64, tolerance float64, iterations int) error {
	const acceptedNormal = 1e-6
	result := w.lsmr.Solve(system, z, rhs, lsmr.Limits{Tolerance: tolerance, Iterations: iterations, Cancel: w.kkt.Cancel})
	r := w.report
	r.DerivativeResidual = result.Residual
	switch {
	case result.Residual <= acceptedResidual:
		return nil
	case result.Normal <= acceptedNormal && result.Residual <= 1+1e-6:
		if r.Degeneracy&(qcp.PrimalNotUnique|qcp.DualNotUnique) == 0 {
			r.Degeneracy |= qcp.PrimalNotUnique | qcp.DualNotUnique
		}
		return nil
	case math.IsNaN(result.Residual):
		r.DerivativeResidual = 1
	}
	return fmt.Errorf("LSMR left a residual of %.1e after %d iterations: the solution is too ill-conditioned for the %v route; smoothing or a larger P would help",
		r.DerivativeResidual, result.Iterations, w.options.Method)
}

// dropActive removes from a change in s, or from its cotangent, the directions in which s cannot move.
func (w *worker) dropActive(ds []float64) {
	w.frame().Apply(ds, ds)
	for i, lambda := range w.spectrum().Values() {
		if lambda == 1 {
			ds[i] = 0
		}
	}
	w.frame().ApplyT(ds, ds)
}

// adjointDirect turns the cotangents of x, y and s into the gradients of q and b, in the place of the
// first two. It solves K·(u, t) = (x̄ − Aᵀs̄, R·ȳ); then q̄ = −u and b̄ = Rᵀt + s̄.
func (w *worker) adjointDirect(x, y, s []float64) error {
	cols, rows := w.split(w.rhs)
	copy(cols, x)
	if simd.MaxAbs(s) > 0 {
		w.dropActive(s)
		w.matrices.MulAT(w.cols, s)
		simd.Axpy(-1, w.cols, cols)
	}
	w.frame().Apply(rows, y)
	if err := w.solveDirect(); err != nil {
		return err
	}
	u, t := w.split(w.step)
	simd.Scale(x, -1, u)
	w.frame().ApplyT(y, t)
	simd.Axpy(1, s, y)
	return nil
}

// forwardDirect turns r₁ = dP·x + dAᵀy + dq and r₂ = db − dA·x, given in x and y, into dx, dy and ds.
// It solves K·(dx, t) = (−r₁, R·r₂); then dy = Rᵀt and ds = r₂ − A·dx.
func (w *worker) forwardDirect(x, y, s []float64) error {
	cols, rows := w.split(w.rhs)
	simd.Scale(cols, -1, x)
	w.frame().Apply(rows, y)
	if err := w.solveDirect(); err != nil {
		return err
	}
	dx, t := w.split(w.step)
	copy(x, dx)
	w.matrices.MulA(s, dx)
	simd.Combine(s, 1, y, -1, s)
	w.dropActive(s)
	w.frame().ApplyT(y, t)
	return nil
}
