package ipm

import (
	"context"
	"math"

	"github.com/conelayer/conelayer/internal/simd"
	"github.com/conelayer/conelayer/qcp"
)

const (
	certain     = 1e-9 // the error of a certificate that ends the run
	convincing  = 1e-5 // the error of one that is believed when no more progress can be made
	nearlyRight = 1e-3 // the error below which a run that stalls is Inaccurate
)

// A record is the best iterate so far for one way of ending.
type record struct {
	point
	err float64
}

func (r *record) consider(p *point, err float64) {
	if err < r.err {
		r.set(p)
		r.err = err
	}
}

// progress remembers the best iterates, and notices when they cease to improve.
type progress struct {
	solution, infeasible, unbounded record
	solved                          bool // the solution meets the tolerance

	marks    [4]float64 // each measure of progress, when it last fell markedly
	lastGain int        // the last iteration at which one did
}

func newProgress(n, m int) progress {
	return progress{
		solution: record{point: newPoint(n, m)}, infeasible: record{point: newPoint(n, m)}, unbounded: record{point: newPoint(n, m)},
	}
}

func (p *progress) reset() {
	inf := math.Inf(1)
	p.solution.err, p.infeasible.err, p.unbounded.err = inf, inf, inf
	p.solved, p.marks, p.lastGain = false, [4]float64{inf, inf, inf, inf}, 0
}

// track records the iterate if it is the best yet, as a solution or as a certificate.
func (s *Solver) track() {
	p, r := &s.progress, &s.residuals
	// The user's own test comes first, but it is absolute for small data, and so not enough.
	merit := r.scaledError()
	if merit < nearlyRight {
		user := s.userError()
		p.solved = p.solved || max(user, merit) <= s.settings.Tolerance
		merit = max(min(user, nearlyRight), merit*kMerit)
	}
	p.solution.consider(&s.point, merit)
	infeasible, unbounded := s.infeasibility(), s.unboundedness()
	if s.kappa > s.tau {
		p.infeasible.consider(&s.point, infeasible)
		p.unbounded.consider(&s.point, unbounded)
	}
	for i, measure := range [4]float64{merit, infeasible, unbounded, max(r.primal, r.dual)} {
		if measure < 0.8*p.marks[i] {
			p.marks[i], p.lastGain = measure, s.iteration
		}
	}
}

// verdict says why the run should stop at this iterate, or returns Unsolved.
func (s *Solver) verdict(ctx context.Context) qcp.Status {
	p := &s.progress
	patience := int(kPatience)
	if min(p.solution.err, p.infeasible.err, p.unbounded.err) < 1e-7 {
		patience = 2
	}
	switch {
	case p.solved && (s.settings.Finish == nil || s.residuals.scaledError() < kDeep):
		return qcp.Solved
	case p.infeasible.err <= certain:
		return qcp.Infeasible
	case p.unbounded.err <= certain:
		return qcp.Unbounded
	case ctx.Err() != nil:
		return qcp.TimeLimit
	case s.iteration >= s.settings.MaxIterations:
		return qcp.IterationLimit
	case math.IsNaN(s.residuals.scaledError()) || s.iteration > p.lastGain+patience:
		return qcp.NumericalError
	}
	return qcp.Unsolved
}

// settle returns the status of a run that has stopped for the given reason.
func (p *progress) settle(ctx context.Context, reason qcp.Status) qcp.Status {
	switch {
	case p.solved:
		return qcp.Solved
	case reason != qcp.NumericalError:
		return reason
	case ctx.Err() != nil:
		return qcp.TimeLimit
	case p.infeasible.err <= min(convincing, p.solution.err):
		return qcp.Infeasible
	case p.unbounded.err <= min(convincing, p.solution.err):
		return qcp.Unbounded
	case p.solution.err <= nearlyRight:
		return qcp.Inaccurate
	}
	return reason
}

// conclude writes the answer of a run that has stopped, and returns its status.
func (s *Solver) conclude(ctx context.Context, reason qcp.Status, solution qcp.Solution) qcp.Status {
	p, nothing := &s.progress, math.Inf(1)
	status := p.settle(ctx, reason)
	switch {
	case status == qcp.Infeasible: // scaled to bᵀy = −1
		s.unscale(solution, &p.infeasible.point, nothing, -simd.Dot(s.b, p.infeasible.y)*s.objectiveUnit())
	case status == qcp.Unbounded: // scaled to qᵀx = −1
		s.unscale(solution, &p.unbounded.point, -simd.Dot(s.q, p.unbounded.x)*s.objectiveUnit(), nothing)
	case math.IsInf(p.solution.err, 1):
		clear(solution.X)
		clear(solution.Y)
		clear(solution.S)
	default:
		s.unscale(solution, &p.solution.point, p.solution.tau, p.solution.tau)
	}
	return status
}
