package docs_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/conelayer/conelayer/cones"
	"github.com/conelayer/conelayer/layer"
	"github.com/conelayer/conelayer/layer/ready"
	"github.com/conelayer/conelayer/model"
	"github.com/conelayer/conelayer/qcp"
)

// These examples are the code of tutorial.md. TestTheTutorialIsItsExamples keeps the two alike.

func check(err error) {
	if err != nil {
		log.Fatal(layer.Cause(err))
	}
}

// input adds a named node to a graph, given its shape and its values row by row.
func input(g *gorgonia.ExprGraph, name string, shape []int, values ...float64) *gorgonia.Node {
	return gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values)), gorgonia.WithName(name))
}

// run runs a graph once.
func run(g *gorgonia.ExprGraph) error {
	machine := gorgonia.NewTapeMachine(g)
	defer machine.Close()
	return machine.RunAll()
}

func Example_markowitz() {
	m := model.New()
	w, mu, sigma := m.Variable("w", 3), m.Parameter("mu", 3), m.Parameter("sigma", 3, 3)
	m.Maximize(model.Sub(model.Dot(mu, w), model.QuadForm(w, sigma)))
	m.SubjectTo(model.Equal(model.Sum(w), model.Scalar(1)), model.Nonnegative(w))
	fmt.Println(m)

	ctx, risk := context.Background(), []float64{1, 0.5, 0, 0.5, 1, 0, 0, 0, 1}
	solution, err := m.Solve(ctx, model.Values{mu: {0.4, 0.2, 0.1}, sigma: risk})
	check(err)
	best, err := solution.Variable(w)
	check(err)
	gradient, err := solution.Gradient(ctx, model.Cotangent{Variables: model.Values{w: {1, 0, 0}}})
	check(err)
	fmt.Printf("w = %.3f, value = %.3f, ∂w₀/∂mu = %.3f\n", best, solution.Value, gradient[mu])

	g := gorgonia.NewGraph()
	features := input(g, "features", []int{2, 2}, 1, 0, 0.5, 1)
	theta := input(g, "theta", []int{2, 3}, 0, 0, 0, 0, 0, 0)
	forecast := gorgonia.Must(gorgonia.Mul(features, theta)) // (2, 3): a row for each item

	markowitz, err := layer.Compile(m)
	check(err)
	defer markowitz.Close()
	out, err := markowitz.Apply(layer.Parameters{mu: forecast, sigma: input(g, "risk", []int{3, 3}, risk...)})
	check(err)
	weights, err := out.Variable(w)
	check(err)

	var held gorgonia.Value
	gorgonia.Read(weights, &held)
	target := input(g, "target", []int{2, 3}, 0.6, 0.3, 0.1, 0.2, 0.3, 0.5)
	loss := gorgonia.Must(gorgonia.Sum(gorgonia.Must(gorgonia.Square(gorgonia.Must(gorgonia.Sub(weights, target))))))
	_, err = gorgonia.Grad(loss, theta)
	check(err)

	machine := gorgonia.NewTapeMachine(g, gorgonia.BindDualValues(theta))
	defer machine.Close()
	descent := gorgonia.NewVanillaSolver(gorgonia.WithLearnRate(0.5))
	for range 100 {
		check(machine.RunAll())
		check(descent.Step([]gorgonia.ValueGrad{theta}))
		machine.Reset()
	}
	fmt.Printf("%.2f\n", held.Data())
	// Output:
	// maximise    ⟨mu, w⟩ − quadform(w, sigma)
	// subject to  sum(w) = 1
	//             w ≥ 0
	// variables   w (3)
	// parameters  mu (3), sigma (3×3)
	// w = [0.414 0.214 0.371], value = -0.199, ∂w₀/∂mu = [0.571 -0.429 -0.143]
	// [0.60 0.30 0.10 0.20 0.30 0.50]
}

func Example_failure() {
	m := model.New()
	x, limit := m.Variable("x", 2), m.Parameter("limit")
	m.Minimize(model.SumSquares(x))
	m.SubjectTo(model.Equal(model.Sum(x), model.Scalar(1)), model.LessEqual(x, limit))

	for _, options := range [][]layer.Option{nil, {layer.WithMask()}} {
		g := gorgonia.NewGraph()
		compiled, err := layer.Compile(m, options...)
		check(err)
		out, err := compiled.Apply(layer.Parameters{limit: input(g, "limit", []int{2}, 0.8, 0.3)})
		check(err)
		if failure, ok := errors.AsType[*layer.ItemError](layer.Cause(run(g))); ok {
			fmt.Println(failure)
		} else {
			fmt.Println(out.Mask.Value().Data(), out.Reports()[1].Status)
		}
	}
	// Output:
	// layer: item 1 has status infeasible: no point meets all the constraints: look first at x ≤ limit and sum(x) = 1
	// [1 0] infeasible
}

func Example_smoothing() {
	m := model.New()
	x, cost := m.NonnegativeVariable("x", 2), m.Parameter("cost", 2)
	m.Minimize(model.Dot(cost, x))
	m.SubjectTo(model.Equal(model.Sum(x), model.Scalar(1)))

	for _, smoothing := range []float64{0, 0.1, 1} {
		g := gorgonia.NewGraph()
		costs := input(g, "costs", []int{2}, 1, 2)
		cheapest, err := layer.Compile(m, layer.WithSmoothing(smoothing))
		check(err)
		out, err := cheapest.Apply(layer.Parameters{cost: costs})
		check(err)
		second, err := out.Variable(x.At(1))
		check(err)
		gradients, err := gorgonia.Grad(second, costs)
		check(err)
		check(run(g))
		fmt.Printf("μ = %.1f: x₁ = %.3f, gradient %.3f\n", smoothing, second.Value().Data(), gradients[0].Value().Data())
	}
	// Output:
	// μ = 0.0: x₁ = 0.000, gradient [0.000 0.000]
	// μ = 0.1: x₁ = 0.000, gradient [0.080 -0.080]
	// μ = 1.0: x₁ = 0.000, gradient [0.106 -0.106]
}

func Example_readyMade() {
	g := gorgonia.NewGraph()
	out, err := ready.Sparsemax(input(g, "scores", []int{3}, 1, 0.6, -1))
	check(err)
	check(run(g))
	fmt.Printf("%.2f\n", out.X.Value().Data())
	// Output:
	// [0.70 0.30 0.00]
}

func Example_matrices() {
	g := gorgonia.NewGraph()
	qp, err := layer.New(qcp.Dense(2, cones.Nonnegative(1)))
	check(err)
	defer qp.Close()
	out, err := qp.Apply(layer.Inputs{
		P: input(g, "P", []int{2, 2}, 1, 0, 0, 1),
		Q: input(g, "q", []int{2}, -2, -1),
		A: input(g, "A", []int{1, 2}, 1, 1),
		B: input(g, "b", []int{1}, 2),
	})
	check(err)
	check(run(g))
	fmt.Printf("x = %.2f, y = %.2f\n", out.X.Value().Data(), out.Y.Value().Data())
	// Output:
	// x = [1.50 0.50], y = [0.50]
}
