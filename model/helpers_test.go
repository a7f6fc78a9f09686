package model_test

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	. "github.com/conelayer/conelayer/model" //nolint:revive,staticcheck // the tables read as mathematics
)

func must[T any](value T, err error) func(testing.TB) T {
	return func(tb testing.TB) T {
		tb.Helper()
		if err != nil {
			tb.Fatal(err)
		}
		return value
	}
}

func normals(random *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = random.NormFloat64()
	}
	return values
}

func near(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if len(got) != len(want) || !(floats.Distance(got, want, math.Inf(1)) <= tolerance*max(1, floats.Norm(want, math.Inf(1)))) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

// checkGradient compares the gradient of a random loss, on x, the duals and the optimal value, with
// central differences along a random direction in each parameter.
func checkGradient(t *testing.T, m *Model, values Values, x *Expr, constraints ...*Constraint) {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	solution := must(m.Solve(t.Context(), values))(t)
	cotangent := Cotangent{Value: 0.7, Duals: map[*Constraint][]float64{}}
	cotangent.Variables = Values{x: normals(random, len(must(solution.Variable(x))(t)))}
	for _, c := range constraints {
		cotangent.Duals[c] = normals(random, len(must(solution.Dual(c))(t)))
	}
	gradient := must(solution.Gradient(t.Context(), cotangent))(t)

	const step = 1e-5
	for _, p := range slices.SortedFunc(maps.Keys(values), func(a, b *Expr) int { return strings.Compare(a.String(), b.String()) }) {
		direction := normals(random, len(values[p]))
		loss := func(distance float64) float64 {
			moved := maps.Clone(values)
			moved[p] = floats.AddScaledTo(slices.Clone(direction), values[p], distance, direction)
			s := must(m.Solve(t.Context(), moved))(t)
			sum := cotangent.Value*s.Value + floats.Dot(cotangent.Variables[x], must(s.Variable(x))(t))
			for _, c := range constraints {
				sum += floats.Dot(cotangent.Duals[c], must(s.Dual(c))(t))
			}
			return sum
		}
		near(t, "the slope in "+p.String(), []float64{floats.Dot(gradient[p], direction)}, []float64{(loss(step) - loss(-step)) / (2 * step)}, 1e-5)
	}
}
