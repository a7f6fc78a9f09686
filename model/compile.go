package model

import (
	"fmt"

	"github.com/conelayer/conelayer/internal/canon"
)

func init() {
	canon.Compile = func(m any) (*canon.Program, error) { return m.(*Model).compiled() }
}

// compiled returns the model's program, which is kept until the model changes.
func (m *Model) compiled() (*canon.Program, error) {
	if err := m.Err(); err != nil {
		return nil, err
	}
	m.mutex.Lock()
	defer m.mutex.Unlock()
	var err error
	if m.program == nil {
		m.program, err = m.compile()
	}
	return m.program, err
}

func (m *Model) compile() (*canon.Program, error) {
	objective, sign := m.objective, 1.0
	if objective == nil {
		objective = Scalar(0)
	} else if m.maximize {
		sign = -1
	}
	l := newLowering(canon.NewBuilder(m.variableCount))
	l.blamed = objective
	l.count(inObjective(objective))
	for _, c := range m.constraints {
		l.count(use{expr: c.body})
	}
	if err := m.constrainVariables(l); err != nil {
		return nil, err
	}
	cost := l.lower(inObjective(objective))
	firstProbe := make(map[*Constraint]int, len(m.constraints))
	for _, c := range m.constraints {
		if _, repeated := firstProbe[c]; !repeated {
			var probes canon.Form
			probes, firstProbe[c] = l.builder.Probes(c.body.shape.size())
			l.constrain(c, probes)
		}
	}
	if l.err != nil {
		return nil, l.err
	}
	program, err := l.builder.Finish(cost, sign, m.describeParameters())
	if err != nil {
		return nil, fmt.Errorf("model: cannot compile the model: %w", err)
	}
	r := reader{m, program, m.variableCount, m.parameterCount, firstProbe}
	program.Primal, program.Dual = r.primal, r.dual
	return program, nil
}

// constrainVariables adds the signs of the variables, and checks that each is used.
func (m *Model) constrainVariables(l *lowering) error {
	for _, v := range m.variables {
		if l.uses[use{expr: v}] == 0 {
			return fmt.Errorf("model: the variable %v is in neither the objective nor a constraint: use it or remove it", v)
		}
		if v.sign == nonnegative {
			l.builder.Nonnegative(l.lower(use{expr: v}))
		}
	}
	return nil
}

func (m *Model) describeParameters() []canon.Parameter {
	parameters := make([]canon.Parameter, len(m.parameters))
	for i, p := range m.parameters {
		parameters[i] = canon.Parameter{
			Key: p, Name: p.String(), Shape: p.Shape(), First: p.operation.(*leaf).first, Size: p.shape.size(),
			Nonnegative: p.sign == nonnegative,
		}
	}
	return parameters
}

// reader finds expressions and duals in the solutions of a program, whatever becomes of its model.
type reader struct {
	model                 *Model
	program               *canon.Program
	variables, parameters int
	firstProbe            map[*Constraint]int
}

func (r reader) primal(key any) (canon.Map, []int, error) {
	e := key.(*Expr)
	l, err := r.prepare(e)
	if err != nil {
		return canon.Map{}, nil, err
	}
	if e.curvature != affine || e.hasParameters {
		return canon.Map{}, nil, fmt.Errorf("model: %v cannot be a differentiable output: "+
			"want a variable, or an affine expression of variables without parameters", brief{e})
	}
	return canon.Readout(l.lower(use{expr: e}), e.shape.size()), e.Shape(), l.err
}

// prepare returns a lowering for e, if the program has all its variables and parameters.
func (r reader) prepare(e *Expr) (*lowering, error) {
	if err := e.Err(); err != nil {
		return nil, err
	}
	if err := r.model.checkOwns(e); err != nil {
		return nil, err
	}
	if probe := (Expr{notation: e.notation}); !probe.requireStorable(e.shape) {
		return nil, probe.err
	}
	l := newLowering(nil)
	l.count(use{expr: e})
	for u := range l.uses {
		leaf, ok := u.expr.operation.(*leaf)
		if ok && (u.expr.hasVariables && leaf.first >= r.variables || u.expr.hasParameters && leaf.first >= r.parameters) {
			return nil, fmt.Errorf("model: %v was declared after the model was compiled or solved", u.expr)
		}
	}
	return l, nil
}

func (r reader) dual(key any) (canon.Map, []int, error) {
	c := key.(*Constraint)
	if err := c.Err(); err != nil {
		return canon.Map{}, nil, err
	}
	first, ok := r.firstProbe[c]
	if !ok {
		return canon.Map{}, nil, fmt.Errorf("model: %v was not a constraint of the model when it was compiled: "+
			"keep the value that you give to SubjectTo", brief{c.body})
	}
	return r.program.Duals(first, c.body.shape.size()), c.body.Shape(), nil
}
