package ipm

import "math"

// Levels of error, of a solution or a certificate.
const (
	exhausted   = 1e-14 // rounding leaves nothing to gain
	certain     = 1e-9  // a certificate ends the run
	good        = 1e-7  // a stall is the end of the accuracy to be had, and not a passing difficulty
	convincing  = 1e-5  // a certificate is believed, if no more progress can be made
	nearlyRight = 1e-3  // a run that stalls is Inaccurate, and not a NumericalError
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

	marks    [5]float64 // each measure of progress, when it last fell markedly
	previous float64    // the last iterate's scaled error
	idle     int        // iterations without progress
}

func newProgress(n, m int) progress {
	empty := func() record { return record{point: newPoint(n, m)} }
	return progress{solution: empty(), infeasible: empty(), unbounded: empty()}
}

// forget prepares for a new problem.
func (p *progress) forget() {
	inf := math.Inf(1)
	p.solution.err, p.infeasible.err, p.unbounded.err, p.solved = inf, inf, inf, false
}

// restart prepares for a new run, and keeps the records.
func (p *progress) restart() {
	inf := math.Inf(1)
	p.marks, p.previous, p.idle = [...]float64{inf, inf, inf, inf, inf}, inf, 0
}

// track records the iterate if it is the best yet, as a solution or as a certificate.
func (s *Solver) track() {
	p, r := &s.progress, &s.residuals
	scaled := r.scaledError()
	merit, solved := scaled, false
	if scaled < max(nearlyRight, s.settings.Tolerance) {
		// The user's own test comes first, but it is absolute for small data, and so not enough.
		user := s.userError()
		merit, solved = max(min(user, nearlyRight), scaled/100), max(user, scaled) <= s.settings.Tolerance
	}
	if solved && !p.solved {
		p.solved, p.solution.err = true, math.Inf(1)
	}
	if solved || !p.solved {
		p.solution.consider(&s.point, merit)
	}
	infeasible, unbounded := s.infeasibility(), s.unboundedness()
	if s.kappa > s.tau {
		p.infeasible.consider(&s.point, infeasible)
		p.unbounded.consider(&s.point, unbounded)
	}
	p.countIdle(scaled, [...]float64{merit, infeasible, unbounded, max(r.primal, r.dual), max(s.tau/s.kappa, 1e-12)})
}

// countIdle takes a new low in any measure as progress. The error can also rise far, while τ finds the
// scale of a large solution, so the iterations of a fast fall are not counted as idle.
func (p *progress) countIdle(scaled float64, measures [5]float64) {
	if p.least() < good || !(scaled < p.previous/2) {
		p.idle++
	}
	p.previous = scaled
	for i, measure := range measures {
		if measure < 0.8*p.marks[i] {
			p.marks[i], p.idle = measure, 0
		}
	}
}

func (p *progress) least() float64 { return min(p.solution.err, p.infeasible.err, p.unbounded.err) }

func (p *progress) stalled() bool { return p.idle > 8 || p.idle > 2 && p.least() < good }

// acceptable reports whether a run that stalled has an answer that a second run is unlikely to better.
func (p *progress) acceptable() bool {
	return p.solved || p.solution.err < good || min(p.infeasible.err, p.unbounded.err) < convincing
}
