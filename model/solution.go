package model

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"runtime"
	"slices"

	"github.com/conelayer/conelayer/internal/canon"
	"github.com/conelayer/conelayer/qcp"
	"github.com/conelayer/conelayer/solverbridge"
)

// Solution is a solved model. It is not safe for concurrent use.
type Solution struct {
	// Value is the optimal value of the objective, as that was written.
	Value float64

	// Report tells how the compiled problem was solved, and how it was last differentiated.
	// Its Objective is that of the compiled problem, which is minimised and has no constant term.
	Report qcp.Report

	program *program
	inputs  [][]float64 // the parameters' values
	x       []float64
	session *solverbridge.Session
}

var errNoSolution = errors.New("model: the solution is nil or empty: get one from Solve, and check its error")

// Variable returns the solution for a variable, row by row. It also evaluates any other expression.
func (s *Solution) Variable(e *Expr) ([]float64, error) {
	if s == nil || s.program == nil {
		return nil, errNoSolution
	}
	l, err := s.program.prepare(e)
	if err != nil {
		return nil, err
	}
	l.values = func(e *Expr) []float64 {
		leaf := e.operation.(*leaf)
		if e.hasVariables {
			return s.x[leaf.first:][:leaf.count]
		}
		i, _ := slices.BinarySearchFunc(s.program.Parameters, leaf.first,
			func(p canon.Parameter, first int) int { return cmp.Compare(p.First, first) })
		return s.inputs[i]
	}
	values := l.lower(use{expr: e}).Values(e.shape.size())
	if l.err != nil {
		return nil, l.err
	}
	if slices.ContainsFunc(values, math.IsNaN) {
		return nil, fmt.Errorf("model: %v has no value at the solution: an argument is outside its function's domain", brief{e})
	}
	return values, nil
}

// Dual returns a constraint's dual, row by row. [Constraint] gives its shape and sign.
func (s *Solution) Dual(c *Constraint) ([]float64, error) {
	if s == nil || s.program == nil {
		return nil, errNoSolution
	}
	dual, _, err := s.program.dual(c)
	if err != nil {
		return nil, err
	}
	defer runtime.KeepAlive(s)
	return dual.Apply(with(s.inputs, s.session.Solution().Y)...), nil
}

func (s *Solution) valuePairs() []float64 {
	return s.program.Value.Apply(with(s.inputs, []float64{s.Report.Objective})...)
}

// with returns the inputs of a map that reads parts of the solution.
func with(parameters [][]float64, parts ...[]float64) [][]float64 {
	return append(slices.Clip(parameters), parts...)
}

// Cotangent is the gradient of a loss with respect to a [Solution]. What is left out is zero.
type Cotangent struct {
	// Variables may also hold affine expressions in which no parameter multiplies a variable.
	Variables Values
	Duals     map[*Constraint][]float64
	Value     float64
}

// Gradient returns the gradient of a loss with respect to every parameter.
func (s *Solution) Gradient(ctx context.Context, cotangent Cotangent) (Values, error) {
	if s == nil || s.program == nil {
		return nil, errNoSolution
	}
	defer runtime.KeepAlive(s) // or its session could be closed
	p := s.program
	gradients := make([][]float64, len(s.inputs))
	for i, input := range s.inputs {
		gradients[i] = make([]float64, len(input))
	}
	n, m := p.Structure.Dims()
	inner := qcp.Cotangent{X: make([]float64, n), Y: make([]float64, m), S: make([]float64, m), Value: make([]float64, 1)}
	if err := errors.Join(
		pullBack(cotangent.Variables, p.primal, with(gradients, inner.X, inner.S)),
		pullBack(cotangent.Duals, p.dual, with(gradients, inner.Y)),
	); err != nil {
		return nil, err
	}
	if isNotFinite(cotangent.Value) {
		return nil, errors.New("model: the cotangent of the optimal value is not finite")
	}
	pairs := s.valuePairs()
	for pair := range slices.Chunk(pairs, 2) {
		pair[0], pair[1] = cotangent.Value*pair[1], cotangent.Value*pair[0]
	}
	p.Value.AddAdjoint(pairs, with(gradients, inner.Value)...)
	if err := s.differentiate(ctx, inner, gradients); err != nil {
		return nil, err
	}
	values := make(Values, len(gradients))
	for i, parameter := range p.Parameters {
		values[parameter.Key.(*Expr)] = gradients[i]
	}
	return values, nil
}

// pullBack adds the cotangents of some outputs to the gradients of their maps' inputs. It takes them
// in the order of their text, so that rounding does not vary from run to run.
func pullBack[K interface {
	comparable
	fmt.Stringer
}](cotangents map[K][]float64, mapOf func(any) (canon.Map, []int, error), gradients [][]float64) error {
	texts := make(map[K]string, len(cotangents))
	for key := range cotangents {
		texts[key] = key.String()
	}
	for _, key := range slices.SortedFunc(maps.Keys(texts), func(a, b K) int { return cmp.Compare(texts[a], texts[b]) }) {
		m, _, err := mapOf(key)
		if err != nil {
			return err
		}
		if values := cotangents[key]; len(values) != len(m.Offset) || slices.ContainsFunc(values, isNotFinite) {
			return fmt.Errorf("model: the cotangent of %v must be %d finite values", key, len(m.Offset))
		}
		m.AddAdjoint(cotangents[key], gradients...)
	}
	return nil
}

// differentiate adds to the parameters' gradients what reaches them through P, A, q and b.
func (s *Solution) differentiate(ctx context.Context, cotangent qcp.Cotangent, gradients [][]float64) error {
	p := s.program
	data := p.Structure.NewData()
	err := s.session.VJP(ctx, cotangent, data)
	if s.Report = s.session.Reports()[0]; s.Report.Err != nil {
		return fmt.Errorf("model: the solution has no gradient: %w", s.Report.Err)
	}
	if err != nil {
		return err
	}
	p.P.AddAdjoint(data.P, gradients...)
	p.A.AddAdjoint(data.A, gradients...)
	p.Q.AddAdjoint(data.Q, gradients...)
	p.B.AddAdjoint(data.B, gradients...)
	return nil
}
