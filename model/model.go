package model

import (
	"errors"
	"fmt"
	"sync"

	"github.com/conelayer/conelayer/qcp"
)

// Model is a convex problem under construction. With no objective, it asks for any feasible point.
// Several goroutines may solve a model at once, so long as none is changing it.
type Model struct {
	variables, parameters []*Expr
	names                 map[string]bool
	variableCount         int // of scalars
	parameterCount        int

	objective   *Expr
	maximize    bool
	constraints []*Constraint
	err         error

	mutex   sync.Mutex
	program *program // nil after any change
}

// leaf is a variable or a parameter: a run of the model's scalar variables or parameters.
type leaf struct {
	first, count int
	symmetric    bool
}

// New returns an empty model.
func New() *Model { return &Model{} }

// Variable declares an unknown. With no dimensions it is a scalar, with one a vector, with two a matrix.
func (m *Model) Variable(name string, dims ...int) *Expr {
	return m.declare(name, dims, Expr{hasVariables: true}, false)
}

// NonnegativeVariable declares an unknown that is constrained to be nonnegative, and is known to the
// DCP rules to be so. To read that constraint's dual, write it with [Nonnegative] instead.
func (m *Model) NonnegativeVariable(name string, dims ...int) *Expr {
	return m.declare(name, dims, Expr{hasVariables: true, sign: nonnegative}, false)
}

// SymmetricVariable declares an unknown symmetric matrix. It takes order·(order+1)/2 scalar variables.
func (m *Model) SymmetricVariable(name string, order int) *Expr {
	return m.declare(name, []int{order, order}, Expr{hasVariables: true}, true)
}

// Parameter declares an input: its value is given at each solve, and gets a gradient.
// The dimensions are those of one item, without a batch axis.
func (m *Model) Parameter(name string, dims ...int) *Expr {
	return m.declare(name, dims, Expr{hasParameters: true, parametric: true}, false)
}

// NonnegativeParameter declares an input that can weight a convex or concave expression.
// A negative value is an error when the model is solved.
func (m *Model) NonnegativeParameter(name string, dims ...int) *Expr {
	return m.declare(name, dims, Expr{hasParameters: true, parametric: true, sign: nonnegative}, false)
}

func (m *Model) declare(name string, dims []int, kind Expr, symmetric bool) *Expr {
	e := &kind
	e.notation, e.model, e.curvature = symbol(name), m, affine
	list, total := &m.variables, &m.variableCount
	if e.hasParameters {
		list, total = &m.parameters, &m.parameterCount
	}
	var err error
	e.shape, err = shapeOf(dims)
	count := e.shape.size()
	if symmetric {
		count = e.shape.rows * (e.shape.rows + 1) / 2
	}
	switch {
	case name == "":
		e.err = errors.New("model: a variable or parameter has an empty name")
	case m.names[name]:
		e.fail("is declared twice: give each variable and parameter a name of its own")
	case err != nil:
		e.fail("%v", err)
	case *total+e.shape.size() > qcp.MaxDim:
		e.fail("takes the model past %d scalar variables or parameters", qcp.MaxDim)
	default:
		if m.names == nil {
			m.names = map[string]bool{}
		}
		e.operation = &leaf{*total, count, symmetric}
		m.names[name], *list, *total = true, append(*list, e), *total+count
	}
	m.changed(e.err)
	return e
}

// Minimize sets the objective, which must be a convex scalar. It replaces any earlier one.
func (m *Model) Minimize(objective *Expr) {
	m.objective, m.maximize, m.program = orEmpty(objective), false, nil
}

// Maximize sets the objective, which must be a concave scalar. It replaces any earlier one.
func (m *Model) Maximize(objective *Expr) {
	m.objective, m.maximize, m.program = orEmpty(objective), true, nil
}

// orEmpty keeps a nil objective, which is a mistake, apart from none.
func orEmpty(e *Expr) *Expr {
	if e == nil {
		return &Expr{notation: symbol("nil")}
	}
	return e
}

// SubjectTo adds constraints. Keep a constraint in a variable if you want its dual.
func (m *Model) SubjectTo(constraints ...*Constraint) {
	for _, c := range constraints {
		err := c.Err()
		if err == nil {
			err = m.checkOwns(c.body)
		}
		m.changed(err)
		m.constraints = append(m.constraints, c)
	}
}

// changed drops the compiled program, and keeps the first mistake.
func (m *Model) changed(err error) {
	m.program = nil
	if m.err == nil {
		m.err = err
	}
}

func (m *Model) checkOwns(e *Expr) error {
	if e.model != nil && e.model != m {
		return fmt.Errorf("model: %v has the variables or parameters of another model", brief{e})
	}
	return nil
}

// Err returns the first mistake made in building the model, or nil. A few mistakes, such as an unused
// variable, are found only when it is compiled.
func (m *Model) Err() error {
	switch {
	case m == nil:
		return errors.New("model: the model is nil: make one with New")
	case m.err != nil:
		return m.err
	case len(m.variables) == 0:
		return errors.New("model: the model has no variables")
	case m.objective == nil:
		return nil
	}
	return m.checkObjective()
}

func (m *Model) checkObjective() error {
	e := m.objective
	if err := e.Err(); err != nil {
		return err
	}
	verb, needed := "minimise", convex
	if m.maximize {
		verb, needed = "maximise", concave
	}
	switch {
	case e.shape.size() != 1:
		return fmt.Errorf("model: the objective %v is %v, want a scalar: use Sum or a norm", brief{e}, e.shape)
	case !e.curvature.is(needed):
		return fmt.Errorf("model: the objective %v breaks the DCP rules: to %s it, it must be %v, but it is %v",
			brief{e}, verb, needed, e.curvature)
	}
	return m.checkOwns(e)
}
