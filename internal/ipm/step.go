package ipm

import (
	"github.com/conelayer/conelayer/internal/barrier"
	"github.com/conelayer/conelayer/internal/simd"
)

// direction is a Newton direction, with the vectors that go into finding it.
//
// The embedding is homogeneous, so a direction is split as θ·(x, y, s, τ, κ) + (dx, dy, ds, 0, dκ).
// One that removes a share η of the residuals r has
//
//	P·dx + Aᵀdy = −(η + θ)·r_x,   A·dx + ds = −(η + θ)·r_y,
//	ds + H·dy = −d − 2θs,         τ·dκ = −d_κ − 2θτκ,
//	r_xᵀdx − r_yᵀdy = yᵀd + d_κ − (η − θ)·(sᵀy + τκ).
//
// Neither q nor b appears, so nothing large cancels as the residuals vanish.
type direction struct {
	xu           []float64 // (dx, u), where dy = Rᵀu
	v            []float64 // R·ds
	theta, kappa float64
	eta          float64

	perTheta    []float64 // the part of xu that is proportional to θ
	denominator float64   // θ's coefficient in the last equation
	ry, y, rd   []float64 // R·r_y, R⁻ᵀy and R·d
	h           []float64 // the scaling's diagonal, with 0 on absent bounds
	dy, ds      []float64
}

func newDirection(n, m int) direction {
	rows := func() []float64 { return make([]float64, m) }
	return direction{
		xu: make([]float64, n+m), perTheta: make([]float64, n+m),
		v: rows(), ry: rows(), y: rows(), rd: rows(), h: rows(), dy: rows(), ds: rows(),
	}
}

// linearize scales the cones at the iterate, and does the work that its directions share.
func (s *Solver) linearize() bool {
	if !s.product.Scale(s.s, s.y) || !s.system.factorize(s.matrices, s.product.H) {
		return false
	}
	d := &s.step
	copy(d.h, s.product.H)
	s.dropAbsent(d.h)
	for i, h := range d.h {
		d.y[i] = 0
		if h > 0 {
			d.y[i] = s.product.Slack[i] / h
		}
	}
	s.system.frame.Apply(d.ry, s.residuals.y)
	s.chooseRefinement()
	d.denominator = s.residuals.gap - s.solve(d.perTheta, 1, 2, s.product.Slack)
	return d.denominator > 0
}

func (s *Solver) chooseRefinement() {
	r := &s.residuals
	if r.mu < kRefMu {
		s.system.tolerance = max(1e-15, kRefTol*r.mu)
	}
}

// solve sets xu = K⁻¹(−η·r_x, −η·R·r_y + weight·rd), and returns r_xᵀdx − r_yᵀdy.
func (s *Solver) solve(xu []float64, eta, weight float64, rd []float64) float64 {
	dx, u := xu[:len(s.x)], xu[len(s.x):]
	simd.Scale(dx, -eta, s.residuals.x)
	simd.Combine(u, -eta, s.step.ry, weight, rd)
	s.system.solve(xu)
	return simd.Dot(s.residuals.x, dx) - simd.Dot(s.step.ry, u)
}

// findDirection solves for the direction with the given η, R·d and d_κ.
func (s *Solver) findDirection(eta float64, rd []float64, dKappa float64) {
	d := &s.step
	d.eta = eta
	d.theta = (s.solve(d.xu, eta, 1, rd) + eta*s.residuals.gap - simd.Dot(d.y, rd) - dKappa) / d.denominator
	simd.Axpy(d.theta, d.perTheta, d.xu)

	// From here on u, v and κ hold the whole of their change, with the multiple of the iterate.
	u := d.xu[len(s.x):]
	simd.Mul(d.v, d.h, u)
	simd.Combine(d.v, -1, d.v, -1, rd)
	simd.Axpy(-d.theta, s.product.Slack, d.v)
	simd.Axpy(d.theta, d.y, u)
	d.kappa = -dKappa/s.tau - d.theta*s.kappa
}

// maxStep returns the longest step along the direction that stays in the cones, up to limit.
func (s *Solver) maxStep(limit float64) float64 {
	d := &s.step
	limit = barrier.StayPositive(s.kappa, d.kappa, barrier.StayPositive(1, d.theta, limit))
	return s.product.MaxStep(d.xu[len(s.x):], d.v, limit)
}

// predict finds the direction that aims straight at a solution, and returns how far it can go.
func (s *Solver) predict() float64 {
	s.findDirection(1, s.product.Slack, s.tau*s.kappa)
	return s.maxStep(1)
}

// correct finds the direction to take, which is the more central the less the predictor achieved,
// and returns the step's length.
func (s *Solver) correct(predicted float64) float64 {
	d := &s.step
	sigma := (1 - predicted) * (1 - predicted) * (1 - predicted)
	target := sigma * s.residuals.mu
	s.product.Correct(d.rd, d.xu[len(s.x):], d.v, target)
	s.findDirection(1-sigma, d.rd, s.tau*(s.kappa+d.theta*d.kappa)-target)
	fraction := kFrac
	if !s.product.Symmetric() {
		fraction = kFracN
	}
	a := fraction * s.maxStep(1/fraction)
	return a
}

// advance takes a step along the direction.
func (s *Solver) advance(step float64) {
	d, n := &s.step, len(s.x)
	s.product.Unframe(d.dy, d.ds, d.xu[n:], d.v)
	// On equalities u holds no multiple of y, which the frame cannot recover from s.
	for i, h := range d.h {
		if h == 0 {
			d.dy[i] += d.theta * s.y[i]
		}
	}
	simd.Combine(s.x, 1+step*d.theta, s.x, step, d.xu[:n])
	simd.Axpy(step, d.dy, s.y)
	simd.Axpy(step, d.ds, s.s)
	s.tau *= 1 + step*d.theta
	s.kappa += step * d.kappa
}
