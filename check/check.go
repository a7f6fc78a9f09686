// Package check says in plain words what is wrong with a problem: which rows conflict, which variables
// run away, where P is not convex, and where the solution is degenerate. It also compares the
// derivative with finite differences.
//
// It is meant for an item that failed or trains badly, not for every step: it solves up to a few
// hundred variants of the problem. Rows, cones and variables count from 0.
package check

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/conelayer/conelayer/qcp"
	"github.com/conelayer/conelayer/solverbridge"
)

// Kind says what a [Finding] is about.
type Kind int

// The kinds of finding.
const (
	Failed          Kind = iota // the data are invalid, or the solver or the derivative gave up
	Infeasible                  // no x meets all of Rows
	Unbounded                   // the objective falls without end as Variables move
	Nonconvex                   // P, on Variables alone, has a negative eigenvalue
	WeaklyActive                // Rows are on a kink of the solution map
	DualNotUnique               // Rows are active and linearly dependent, so their y is not unique
	PrimalNotUnique             // Variables can move without changing the objective
	Unpolished                  // the solution is only as accurate as the solver left it
	IllConditioned              // the solution is so sensitive to the data that rounding hides its derivative
	Mismatch                    // the derivative differs from finite differences
	Unconfirmed                 // finite differences are too unsteady to judge the derivative
)

// Finding is one thing that is wrong with a problem.
type Finding struct {
	Kind      Kind
	Rows      []int  // in increasing order; a cone other than the zero or nonnegative one is listed whole
	Variables []int  // in increasing order
	Text      string // what is wrong, and what to do about it
}

// Comparison tells how the derivative in one input compares with central differences, along a
// random direction. Each error is relative, once the problem is equilibrated.
type Comparison struct {
	Input    string // "P", "A", "q" or "b"
	JVP, VJP float64
}

// Diagnosis is what [Problem] found.
type Diagnosis struct {
	Report      qcp.Report
	Findings    []Finding    // none if all is well
	Comparisons []Comparison // for each input in which differences could be taken
}

// String returns the diagnosis as a few lines of text.
func (d *Diagnosis) String() string {
	var text strings.Builder
	fmt.Fprint(&text, d.Report.Status)
	if d.Report.Status == qcp.Solved {
		fmt.Fprintf(&text, ", with objective %.9g and residuals of %.0e", d.Report.Objective, d.Report.Residuals.Max())
	}
	for _, c := range d.Comparisons {
		fmt.Fprintf(&text, "\n  Against finite differences in %s, the JVP is off by %.0e and the VJP by %.0e.", c.Input, c.JVP, c.VJP)
	}
	for _, finding := range d.Findings {
		text.WriteString("\n  " + finding.Text)
	}
	if len(d.Findings) == 0 {
		text.WriteString("\n  Nothing is wrong.")
	}
	return text.String()
}

// Problem solves and examines a problem. It ignores the problem's tangent and cotangent, and the
// options for smoothing and warm starts. A time limit applies to each solve, and to the derivatives.
//
// A fault of the problem is a finding. An error is for a wrong structure or length, a problem past
// the memory limit, a broken solver, or a context that is done.
func Problem(ctx context.Context, problem *qcp.Problem, solver solverbridge.Solver, options solverbridge.Options) (*Diagnosis, error) {
	if problem == nil {
		return nil, errors.New("check: the problem is nil")
	}
	options.Smoothing, options.WarmStart = 0, false
	session, err := solverbridge.NewSession(problem.Structure, solver, options)
	if err != nil {
		return nil, err
	}
	defer session.Close()
	if err := session.Solve(ctx, 1, problem.Data); err != nil {
		return nil, err
	}
	c := &checker{
		structure: problem.Structure, data: filled(problem.Structure, problem.Data), groups: groupRows(problem.Structure),
		solver: solver, options: options, session: session, Diagnosis: Diagnosis{Report: session.Reports()[0]},
	}
	switch c.Report.Status {
	case qcp.Solved:
		err = c.examineSolution(ctx)
	case qcp.Infeasible:
		c.findConflict(ctx)
	case qcp.Unbounded:
		c.findRunaway(ctx)
	case qcp.Nonconvex:
		c.findNonconvexity(ctx)
	default:
		c.explainFailure(ctx)
	}
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return nil, err
	}
	return &c.Diagnosis, nil
}

// checker holds one problem, and the session that has solved it.
type checker struct {
	Diagnosis
	structure *qcp.Structure
	data      qcp.Data // every field at its full length
	groups    []group
	solver    solverbridge.Solver
	options   solverbridge.Options
	session   *solverbridge.Session
}

func (c *checker) add(finding Finding, format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	finding.Text = strings.ToUpper(text[:1]) + text[1:]
	c.Findings = append(c.Findings, finding)
}

// explainFailure asks two easier questions of a problem on which the solver gave up: whether any point
// meets the constraints, and whether any direction descends for ever.
func (c *checker) explainFailure(ctx context.Context) {
	switch status := c.Report.Status; {
	case status == qcp.InvalidData || status == qcp.TimeLimit:
	case c.feasibility(ctx, c.constraints()) == qcp.Infeasible:
		c.findConflict(ctx)
	case c.recession(ctx, c.variables(), make([]float64, len(c.data.Q))) == qcp.Unbounded:
		c.findRunaway(ctx)
	}
	if c.Findings == nil {
		c.add(Finding{Kind: Failed}, "There is no solution to check: %v.%s", c.Report.Err, c.scalingAdvice())
	}
}

func (c *checker) examineSolution(ctx context.Context) error {
	p, err := newPoint(ctx, c)
	if err != nil {
		return err
	}
	if err := c.findDegeneracy(p); err != nil {
		return err
	}
	if c.Report.Degeneracy&qcp.PrimalNotUnique != 0 {
		return nil // there is no derivative to compare
	}
	return c.compareDerivatives(ctx, p)
}

// filled returns a copy of data with zeros for its nil fields.
func filled(structure *qcp.Structure, data qcp.Data) qcp.Data {
	full := structure.NewData()
	copy(full.P, data.P)
	copy(full.A, data.A)
	copy(full.Q, data.Q)
	copy(full.B, data.B)
	return full
}

// scalingAdvice names the first input whose entries span too many orders of magnitude, if any does.
func (c *checker) scalingAdvice() string {
	for i, values := range [][]float64{c.data.A, c.data.P, c.data.Q, c.data.B} {
		least, most := math.Inf(1), 0.0
		for _, value := range values {
			if size := math.Abs(value); size > 0 && size < qcp.NoBound {
				least, most = min(least, size), max(most, size)
			}
		}
		if most > 1e8*least {
			return fmt.Sprintf(" The entries of %c range from %.0e to %.0e: choose units that bring them nearer 1.", "APqb"[i], least, most)
		}
	}
	return ""
}
