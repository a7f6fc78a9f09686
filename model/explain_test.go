package model_test

import (
	"maps"
	"math"
	"strings"
	"testing"

	. "github.com/conelayer/conelayer/model" //nolint:revive,staticcheck // the tables read as mathematics
)

func TestFailuresAreToldInTheModelsNames(t *testing.T) {
	m := New()
	x, free, idle := m.Variable("x", 2), m.Variable("free"), m.Variable("idle")
	upper, total, s, weight := m.Parameter("upper", 2), m.Parameter("total"), m.Parameter("S", 2, 2), m.NonnegativeParameter("weight")
	m.Minimize(Add(QuadForm(x, s), Mul(weight, Square(free)), free, Square(idle)))
	m.SubjectTo(Nonnegative(idle), LessEqual(x, upper), Equal(Sum(x), total))

	inf := math.Inf(1)
	for _, c := range []struct {
		change   Values
		want     []string
		innocent string
	}{
		{Values{total: {3}}, []string{"infeasible", "x ≤ upper", "sum(x) = total"}, "idle"},
		{Values{weight: {0}}, []string{"unbounded", "bound free"}, "idle"},
		{Values{s: {1, 0, 0, -1}}, []string{"nonconvex", "check S,"}, "weight"},
		{Values{total: {inf}, upper: {inf, 1}}, []string{"invalid_data", "total holds"}, "upper"},
		{Values{upper: {-inf, 1}}, []string{"invalid_data", "upper holds"}, "total"},
	} {
		values := Values{upper: {1, 1}, total: {1}, s: {1, 0, 0, 1}, weight: {1}}
		maps.Copy(values, c.change)
		_, err := m.Solve(t.Context(), values)
		for _, want := range c.want {
			wantError(t, err, want)
		}
		if err != nil && strings.Contains(err.Error(), c.innocent) {
			t.Errorf("%q blames %s", err, c.innocent)
		}
	}
}

func TestAConflictOfDomainsBlamesNoConstraint(t *testing.T) {
	m := New()
	x := m.NonnegativeVariable("x")
	m.Maximize(Sqrt(Sub(Scalar(-1), x)))
	_, err := m.Solve(t.Context(), nil)
	wantError(t, err, "the domains")
}
