package ipm

import "github.com/conelayer/conelayer/qcp"

// offers schedules the calls of Finish.
type offers struct {
	threshold float64 // the error at which to make the next
}

func (o *offers) reset() { o.threshold = kOffer }

// offer lets Finish try the iterate if it is time to, and reports whether that solved the problem.
func (s *Solver) offer(solution qcp.Solution) bool {
	scaled := s.residuals.scaledError()
	if s.settings.Finish == nil || scaled > s.offers.threshold {
		return false
	}
	s.offers.threshold = scaled * kOfferNext
	s.unscale(solution, &s.point, s.tau, s.tau)
	return s.settings.Finish()
}
