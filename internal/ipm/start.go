package ipm

import (
	"math"

	"github.com/conelayer/conelayer/internal/simd"
)

// start chooses the first iterate.
func (s *Solver) start() {
	clear(s.x)
	s.product.Center(s.s, s.y)
	s.dropAbsent(s.s)
	s.dropAbsent(s.y)
	s.tau, s.kappa = 1, 1
	if kStart == 1 && s.product.Symmetric() || kStart == 2 {
		s.leastSquaresStart()
	}
}

// leastSquaresStart is Mehrotra's: it takes the shortest s and y that meet the linear equations,
// and moves them into the cones along the central pair, which is the iterate on entry.
func (s *Solver) leastSquaresStart() {
	if !s.product.Scale(s.s, s.y) || !s.system.factorize() {
		return
	}
	d, n := &s.step, len(s.x)
	copy(d.h, s.product.H)
	s.dropAbsent(d.h)
	primal, dual := d.perTheta, d.xu
	clear(primal[:n])
	s.system.frame.Apply(primal[n:], s.b)
	simd.Scale(dual[:n], -1, s.q)
	clear(dual[n:])
	if s.matrices.Quadratic {
		simd.Axpy(1, dual, primal)
		s.system.solve(primal)
		copy(dual, primal)
	} else {
		s.system.solve(primal)
		s.system.solve(dual)
	}
	simd.Mul(d.v, d.h, primal[n:])
	simd.Scale(d.v, -1, d.v)
	s.product.Unframe(d.dy, d.ds, dual[n:], d.v)

	clear(d.rd)
	const far = 1e4
	sShift, yShift := 1.5/s.product.MaxStep(d.rd, d.v, far), 1.5/s.product.MaxStep(dual[n:], d.rd, far)
	degree := float64(s.degree() - 1)
	sSum, ySum := simd.Dot(d.ds, s.y)+sShift*degree, simd.Dot(d.dy, s.s)+yShift*degree
	gap := simd.Dot(d.ds, d.dy) + sShift*ySum + yShift*sSum - sShift*yShift*degree
	sShift, yShift = sShift+kShift*gap/ySum, yShift+kShift*gap/sSum
	if size := sShift + yShift; !(size > 0) || math.IsInf(size, 0) {
		return
	}
	copy(s.x, primal)
	simd.Combine(s.s, sShift, s.s, 1, d.ds)
	simd.Combine(s.y, yShift, s.y, 1, d.dy)
	s.kappa = simd.Dot(s.s, s.y) / degree
}

// degree returns the parameter of the embedding's barrier.
func (s *Solver) degree() int { return s.product.Degree() - len(s.absent) + 1 }
