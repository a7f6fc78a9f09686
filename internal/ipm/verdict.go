package ipm

import (
	"context"
	"math"

	"github.com/conelayer/conelayer/qcp"
)

const (
	certain     = 1e-9 // the error of a certificate that ends the run
	convincing  = 1e-6 // the error of one that is believed when no more progress can be made
	nearlyRight = 1e-3 // the error below which a failed run is Inaccurate
)

// progress records the least errors so far.
type progress struct {
	solution, infeasible, unbounded float64
	lastGain                        int // the iteration at which one of them last fell markedly
	marks                           [4]float64
}

func (p *progress) reset() {
	inf := math.Inf(1)
	*p = progress{solution: inf, infeasible: inf, unbounded: inf, marks: [4]float64{inf, inf, inf, inf}}
}

// verdict says why the run should stop at this iterate, or returns Unsolved. It keeps the best iterate.
func (s *Solver) verdict(ctx context.Context) qcp.Status {
	p, r := &s.progress, &s.residuals
	scaled := r.scaledError()
	merit := scaled
	if scaled < nearlyRight {
		user := s.userError()
		merit = max(min(user, nearlyRight), scaled/100)
		if max(user, scaled) <= s.settings.Tolerance {
			p.solution = merit
			s.best.set(&s.point)
			return qcp.Solved
		}
	}
	if merit <= p.solution {
		p.solution = merit
		s.best.set(&s.point)
	}
	p.infeasible, p.unbounded = math.Inf(1), math.Inf(1)
	if s.kappa > s.tau*kKT {
		p.infeasible, p.unbounded = s.infeasibility(), s.unboundedness()
	}
	for i, e := range [4]float64{merit, p.infeasible, p.unbounded, max(r.mu, 1e-18)} {
		if e < 0.8*p.marks[i] {
			p.marks[i], p.lastGain = e, s.iteration
		}
	}
	switch {
	case p.infeasible <= certain:
		return qcp.Infeasible
	case p.unbounded <= certain:
		return qcp.Unbounded
	case ctx.Err() != nil:
		return qcp.TimeLimit
	case s.iteration >= s.settings.MaxIterations:
		return qcp.IterationLimit
	case math.IsNaN(scaled) || s.iteration > p.lastGain+int(kPatience):
		return qcp.NumericalError
	}
	return qcp.Unsolved
}

// conclude settles the status of a run that has stopped, and writes its answer.
func (s *Solver) conclude(ctx context.Context, status qcp.Status, solution qcp.Solution) qcp.Status {
	p := &s.progress
	if status == qcp.NumericalError {
		switch {
		case ctx.Err() != nil:
			status = qcp.TimeLimit
		case p.infeasible <= convincing:
			status = qcp.Infeasible
		case p.unbounded <= convincing:
			status = qcp.Unbounded
		case p.solution <= nearlyRight:
			status = qcp.Inaccurate
		}
	}
	switch {
	case status == qcp.Infeasible: // scaled to bᵀy = −1
		s.unscale(solution, &s.point, math.Inf(1), -s.residuals.by*s.objectiveUnit())
	case status == qcp.Unbounded: // scaled to qᵀx = −1
		s.unscale(solution, &s.point, -s.residuals.qx*s.objectiveUnit(), math.Inf(1))
	case math.IsInf(p.solution, 1):
		clear(solution.X)
		clear(solution.Y)
		clear(solution.S)
	default:
		s.unscale(solution, &s.best, s.best.tau, s.best.tau)
	}
	return status
}

// objectiveUnit returns the user's value of a scaled objective of 1.
func (p *problem) objectiveUnit() float64 { return p.primalUnit * p.dualUnit / p.matrices.Cost }
