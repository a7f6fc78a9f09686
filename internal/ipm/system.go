package ipm

import (
	"math"

	"github.com/conelayer/conelayer/internal/frame"
	"github.com/conelayer/conelayer/internal/kkt"
	"github.com/conelayer/conelayer/internal/simd"
)

// system solves the linear equations of a step, with K = [P, (RA)ᵀ; RA, −diag(h)].
//
// K is factorised with a regularisation ε. The error of a solve has a part that ε causes, and a part
// from rounding that ε holds down. At first neither matters, and solves go unchecked. Once the system
// is careful it measures both, moves ε towards where they are equal, and refines what is left.
type system struct {
	matrices  *kkt.Matrices
	frame     *frame.Frame
	h         []float64
	factor    *kkt.Factor
	workspace *kkt.Workspace

	careful          bool
	epsilon, balance float64 // the regularisation is ε·balance on P and ε/balance on h
	xAllowed         float64 // the norms of the errors that a solve may leave in the two block rows
	yAllowed         float64
	floor            float64 // the least ε that is likely to keep every pivot
	refine           bool    // this factorisation's solves need it

	rhs, residual, correction []float64
	last, lastReg, lastRound  float64
}

func newSystem(plan *kkt.Plan, matrices *kkt.Matrices, fr *frame.Frame, h []float64) system {
	vector := func() []float64 { return make([]float64, plan.N+plan.M) }
	return system{
		matrices: matrices, frame: fr, h: h, factor: plan.NewFactor(), workspace: plan.NewWorkspace(),
		rhs: vector(), residual: vector(), correction: vector(),
	}
}

func (k *system) reset(threads int, cancel <-chan struct{}) {
	k.workspace.Threads, k.workspace.Cancel = max(threads, 1), cancel
	k.floor = 0
	k.careful, k.refine, k.epsilon, k.balance = false, false, kEps, 1
}

func (k *system) factorize() bool {
	regularization := kkt.Regularization{Primal: k.epsilon * k.balance, Dual: k.epsilon / k.balance}
	ok := k.factor.Factorize(k.workspace, k.matrices, k.frame, k.h, regularization)
	k.floor *= kFloorDecay
	if used := k.factor.Epsilon(); used > 2*k.epsilon {
		k.epsilon, k.floor = used, used
	}
	return ok
}

// factorizeAndSolve factorises K, and replaces z by K⁻¹z.
func (k *system) factorizeAndSolve(z []float64) bool {
	if !k.careful {
		if !k.factorize() {
			return false
		}
		k.factor.Apply(k.workspace, z)
		return true
	}
	copy(k.rhs, z)
	best, bestEpsilon := math.Inf(1), k.epsilon
	for try := 0; ; try++ {
		left, next := k.attempt(z)
		if left < best {
			best, bestEpsilon = left, k.epsilon
		}
		if left <= kRetry || k.workspace.Cancelled() {
			k.epsilon = next
			return left <= kRetry
		}
		if try >= int(kTries) || left > best || max(next/k.epsilon, k.epsilon/next) < 5 {
			break
		}
		k.epsilon = next
	}
	if k.epsilon != bestEpsilon {
		k.epsilon = bestEpsilon
		k.attempt(z)
	}
	return best < math.Inf(1)
}

// attempt factorises K and sets z = K⁻¹·rhs. It returns the error that is left, as a multiple of
// what is allowed, and a better ε.
func (k *system) attempt(z []float64) (left, epsilon float64) {
	if !k.factorize() {
		return math.Inf(1), min(k.epsilon*1e3, kEpsMax)
	}
	copy(z, k.rhs)
	k.factor.Apply(k.workspace, z)
	left = k.measure(z)
	k.refine = !(left <= kSkip)
	if !k.refine {
		return left, k.epsilon
	}
	n, bias := len(z)-len(k.h), k.correction
	simd.Scale(bias[:n], k.epsilon*k.balance, z[:n])
	simd.Scale(bias[n:], -k.epsilon/k.balance, z[n:])
	regularization := k.size(bias)
	simd.Axpy(-1, k.residual, bias)
	rounding := k.size(bias)
	k.lastReg, k.lastRound = regularization, rounding
	change := 1e3
	if ratio := kBias * rounding / regularization; ratio < 1e6 {
		change = max(math.Sqrt(ratio), kDown)
	}
	left = k.improve(z, left)
	k.last = left
	if math.IsNaN(left) {
		left = math.Inf(1)
	}
	return left, min(max(k.epsilon*change, kEpsMin, k.floor), kEpsMax)
}

// solve replaces z by K⁻¹z.
func (k *system) solve(z []float64) {
	if !k.refine {
		k.factor.Apply(k.workspace, z)
		return
	}
	copy(k.rhs, z)
	k.factor.Apply(k.workspace, z)
	k.improve(z, k.measure(z))
}

// measure sets the residual rhs − K·z, and returns its size.
func (k *system) measure(z []float64) float64 {
	k.factor.Mul(k.workspace, k.residual, z)
	simd.Combine(k.residual, 1, k.rhs, -1, k.residual)
	return k.size(k.residual)
}

// size returns the norm of an error, as a multiple of what is allowed.
func (k *system) size(e []float64) float64 {
	n := len(e) - len(k.h)
	rows := 0.0
	for i, h := range k.h {
		rows += e[n+i] * e[n+i] / (1 + k.balance*h)
	}
	return max(norm(e[:n])/k.xAllowed, math.Sqrt(rows)/k.yAllowed)
}

// improve refines z, whose residual has the given size, and returns about the size of what is left.
func (k *system) improve(z []float64, size float64) float64 {
	if !(size > 1) {
		return size
	}
	left := k.factor.Solve(k.workspace, k.correction, k.residual, 1/size, int(kSteps))
	if !(left < 1) {
		return size
	}
	simd.Axpy(1, k.correction, z)
	return left * size
}

func norm(v []float64) float64 { return math.Sqrt(simd.Dot(v, v)) }
