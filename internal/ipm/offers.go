package ipm

import "github.com/conelayer/conelayer/qcp"

// Newton's method converges once it has the right active set, and a failed try costs about as much as
// three iterations. Each failure puts the next offer off by this factor in the error, so a run makes
// at most five.
const offerSpacing = 1e-3

// firstOffer returns the error at which to try Newton's method. Exponential and power cones mostly
// model smooth functions, on which it converges from much further away.
func (s *Solver) firstOffer() float64 {
	if s.product.Symmetric() {
		return 1e-3
	}
	return 0.1
}

// offer lets Finish try the iterate if it is time to, and reports whether that solved the problem.
func (s *Solver) offer(solution qcp.Solution) bool {
	scaled := s.residuals.scaledError()
	if s.settings.Finish == nil || scaled > s.nextOffer {
		return false
	}
	s.nextOffer = scaled * offerSpacing
	s.unscale(solution, &s.point, s.tau, s.tau)
	return s.settings.Finish()
}
