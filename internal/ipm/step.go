package ipm

import (
	"math"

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
	u, v         []float64 // the whole change of y and s, in the frame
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
		u: rows(), v: rows(), ry: rows(), y: rows(), rd: rows(), h: rows(), dy: rows(), ds: rows(),
	}
}

// linearize scales the cones at the iterate, and does the work that its directions share.
func (s *Solver) linearize() bool {
	if !s.product.Scale(s.s, s.y) {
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
	s.setAccuracy()
	for {
		s.rightSide(d.perTheta, 1, 2, s.product.Slack)
		ok := s.system.factorizeAndSolve(d.perTheta)
		d.denominator = s.residuals.gap - s.pairing(d.perTheta)
		if ok && d.denominator > 0 || s.system.careful {
			d.denominator = max(d.denominator, s.tau*s.kappa)
			return ok
		}
		s.system.careful = true
	}
}

// setAccuracy tells the system what errors its solves may leave: a share of each residual or, if
// that is larger, of a residual that would matter as much as the gap does.
func (s *Solver) setAccuracy() {
	r, k := &s.residuals, &s.system
	xSize, ySize := max(norm(s.x), norm(s.s), 1e-9*s.tau), max(norm(s.y), 1e-9*s.tau)
	rx, ry := norm(r.x), norm(r.y)
	k.xAllowed = max(kShare*max(rx, kGapShare*r.gap/xSize), 1e-15*ySize)
	k.yAllowed = max(kShare*max(ry, kGapShare*r.gap/ySize), 1e-15*xSize)
	k.balance = math.Pow(ySize/xSize, kBalA) * math.Pow(k.xAllowed/k.yAllowed, kBalB)
	if s.iteration > 0 && (rx > r.xExpected+k.xAllowed || ry > r.yExpected+k.yAllowed) || r.scaledError() < kCareful {
		k.careful = true
	}
	r.xExpected, r.yExpected = rx, ry
}

// rightSide sets xu = (−η·r_x, −η·R·r_y + weight·rd).
func (s *Solver) rightSide(xu []float64, eta, weight float64, rd []float64) {
	simd.Scale(xu[:len(s.x)], -eta, s.residuals.x)
	simd.Combine(xu[len(s.x):], -eta, s.step.ry, weight, rd)
}

// pairing returns r_xᵀdx − r_yᵀdy.
func (s *Solver) pairing(xu []float64) float64 {
	return simd.Dot(s.residuals.x, xu[:len(s.x)]) - simd.Dot(s.step.ry, xu[len(s.x):])
}

// findDirection solves for the direction with the given η, R·d and d_κ.
func (s *Solver) findDirection(eta float64, rd []float64, dKappa float64) {
	d := &s.step
	d.eta = eta
	s.rightSide(d.xu, eta, 1, rd)
	s.system.solve(d.xu)
	d.theta = (s.pairing(d.xu) + eta*s.residuals.gap - simd.Dot(d.y, rd) - dKappa) / d.denominator
	simd.Axpy(d.theta, d.perTheta, d.xu)

	u := d.xu[len(s.x):]
	simd.Mul(d.v, d.h, u)
	simd.Combine(d.v, -1, d.v, -1, rd)
	simd.Axpy(-d.theta, s.product.Slack, d.v)
	simd.Combine(d.u, 1, u, d.theta, d.y)
	d.kappa = -dKappa/s.tau - d.theta*s.kappa
}

// maxStep returns the longest step along the direction that stays in the cones, up to limit.
func (s *Solver) maxStep(limit float64) float64 {
	d := &s.step
	limit = barrier.StayPositive(s.kappa, d.kappa, barrier.StayPositive(1, d.theta, limit))
	return s.product.MaxStep(d.u, d.v, limit)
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
	s.product.Correct(d.rd, d.u, d.v, target)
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
	simd.Axpy(-d.theta, s.product.Slack, d.v)
	s.product.Unframe(d.dy, d.ds, d.xu[n:], d.v)
	s.residuals.xExpected *= 1 - step*d.eta
	s.residuals.yExpected *= 1 - step*d.eta
	simd.Combine(s.x, 1+step*d.theta, s.x, step, d.xu[:n])
	simd.Combine(s.y, 1+step*d.theta, s.y, step, d.dy)
	simd.Combine(s.s, 1+step*d.theta, s.s, step, d.ds)
	s.tau *= 1 + step*d.theta
	s.kappa += step * d.kappa
}
