package model

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"

	"github.com/conelayer/conelayer/qcp"
	"github.com/conelayer/conelayer/solverbridge"
	"github.com/conelayer/conelayer/solverbridge/embedded"
)

// Values holds numbers for some expressions, row by row.
type Values map[*Expr][]float64

// SolveError says that a problem has no solution, or that none was found.
type SolveError struct {
	Report qcp.Report
}

// Error gives the status and the likely cause.
func (e *SolveError) Error() string {
	if e.Report.Err == nil {
		return fmt.Sprintf("model: the status is %v", e.Report.Status)
	}
	return fmt.Sprintf("model: the status is %v: %v", e.Report.Status, e.Report.Err)
}

// Unwrap returns the report's error.
func (e *SolveError) Unwrap() error { return e.Report.Err }

// Solve solves the model with the embedded solver, given a value for every parameter. If it finds no
// solution, the error is a [*SolveError]. The model is compiled once, and again only after a change.
func (m *Model) Solve(ctx context.Context, values Values) (*Solution, error) {
	return m.SolveWith(ctx, values, embedded.New(), solverbridge.Options{})
}

// SolveWith is like [Model.Solve], with a choice of solver and options.
func (m *Model) SolveWith(ctx context.Context, values Values, solver solverbridge.Solver, options solverbridge.Options) (*Solution, error) {
	p, inputs, err := m.bind(values)
	if err != nil {
		return nil, err
	}
	session, err := solverbridge.NewSession(p.Structure, solver, options)
	if err != nil {
		return nil, err
	}
	data := p.Data(inputs)
	if err = session.Solve(ctx, 1, data); err == nil && session.Reports()[0].Status != qcp.Solved {
		report := session.Reports()[0]
		report.Err = cmp.Or(p.Explain(report.Status, data, session.Solution()), report.Err)
		err = &SolveError{report}
	}
	if err != nil {
		return nil, errors.Join(err, session.Close())
	}
	s := &Solution{Report: session.Reports()[0], program: p, inputs: inputs, x: p.Variables(session.Solution()), session: session}
	pairs := s.valuePairs()
	for pair := range slices.Chunk(pairs, 2) {
		s.Value += pair[0] * pair[1]
	}
	runtime.AddCleanup(s, func(session *solverbridge.Session) { _ = session.Close() }, session)
	if isNotFinite(s.Value) {
		return nil, fmt.Errorf("model: the optimal value is %v: a parameter in the objective is too large", s.Value)
	}
	return s, nil
}

// Problem returns the cone program that the model becomes at the given parameters, to be studied or saved.
// Its first variables are the model's, in the order of their declaration.
func (m *Model) Problem(values Values) (*qcp.Problem, error) {
	p, inputs, err := m.bind(values)
	if err != nil {
		return nil, err
	}
	return &qcp.Problem{Structure: p.Structure, Data: p.Data(inputs)}, nil
}

// bind returns the program, and a copy of each parameter's value in order.
func (m *Model) bind(values Values) (*program, [][]float64, error) {
	p, err := m.compiled()
	if err != nil {
		return nil, nil, err
	}
	inputs := make([][]float64, len(m.parameters))
	for i, e := range m.parameters {
		if inputs[i] = slices.Clone(values[e]); len(inputs[i]) != e.shape.size() {
			return nil, nil, fmt.Errorf("model: the parameter %v is %v, but is given %d values", e, e.shape, len(inputs[i]))
		}
		for k, v := range inputs[i] {
			if math.IsNaN(v) || v < 0 && e.sign == nonnegative {
				return nil, nil, fmt.Errorf("model: the parameter %v is %v at entry %d, but must be %s", e, v, k,
					map[sign]string{0: "a number", nonnegative: "nonnegative"}[e.sign])
			}
		}
	}
	if len(values) > len(inputs) {
		for e := range values {
			if !slices.Contains(m.parameters, e) {
				return nil, nil, fmt.Errorf("model: %v is given a value, but is not a parameter of the model", brief{e})
			}
		}
	}
	return p, inputs, nil
}
