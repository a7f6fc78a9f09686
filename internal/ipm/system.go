package ipm

import (
	"github.com/conelayer/conelayer/internal/frame"
	"github.com/conelayer/conelayer/internal/kkt"
)

// system solves the linear equations of a step, with K = [P, (RA)ᵀ; RA, −diag(h)].
type system struct {
	frame     *frame.Frame
	factor    *kkt.Factor
	workspace *kkt.Workspace
	rhs       []float64

	// tolerance is the relative residual that solves are refined to, or 0 for no refinement.
	tolerance float64
}

func newSystem(plan *kkt.Plan, fr *frame.Frame, n, m int) system {
	return system{frame: fr, factor: plan.NewFactor(), workspace: plan.NewWorkspace(), rhs: make([]float64, n+m)}
}

func (k *system) reset(threads int, cancel <-chan struct{}) {
	k.workspace.Threads, k.workspace.Cancel = max(threads, 1), cancel
	k.tolerance = 0
}

func (k *system) factorize(matrices *kkt.Matrices, h []float64) bool {
	return k.factor.Factorize(k.workspace, matrices, k.frame, h, kkt.Regularization{Primal: kRegP, Dual: kRegD})
}

// solve replaces z by K⁻¹z.
func (k *system) solve(z []float64) {
	if k.tolerance == 0 {
		k.factor.Apply(k.workspace, z)
		return
	}
	copy(k.rhs, z)
	k.factor.Solve(k.workspace, z, k.rhs, k.tolerance, int(kSteps))
}
