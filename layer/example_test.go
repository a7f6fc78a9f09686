package layer_test

import (
	"errors"
	"fmt"
	"log"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/conelayer/conelayer/cones"
	"github.com/conelayer/conelayer/layer"
	"github.com/conelayer/conelayer/qcp"
)

// input adds a named node with the given values.
func input(g *gorgonia.ExprGraph, name string, values []float64, shape ...int) *gorgonia.Node {
	return gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values)), gorgonia.WithName(name))
}

// Project two points onto the half-plane x₀ + x₁ ≤ b, and find how the sum of the results moves with b.
func Example() {
	qp, err := layer.New(qcp.Dense(2, cones.Nonnegative(1)))
	if err != nil {
		log.Fatal(err)
	}
	defer qp.Close()

	g := gorgonia.NewGraph()
	b := input(g, "b", []float64{1}, 1)
	out, err := qp.Apply(layer.Inputs{
		P: input(g, "P", []float64{1, 0, 0, 1}, 2, 2),
		A: input(g, "A", []float64{1, 1}, 1, 2),
		Q: input(g, "q", []float64{-2, -1.5, -0.2, -0.3}, 2, 2), // minus the points
		B: b,
	})
	if err != nil {
		log.Fatal(err)
	}
	var x gorgonia.Value
	gorgonia.Read(out.X, &x)
	gradients, err := gorgonia.Grad(gorgonia.Must(gorgonia.Sum(out.X)), b)
	if err != nil {
		log.Fatal(err)
	}

	machine := gorgonia.NewTapeMachine(g)
	defer machine.Close()
	if err := machine.RunAll(); err != nil {
		log.Fatal(layer.Cause(err))
	}
	fmt.Printf("x = %.2f\ngradient = %.2f\n", x.Data(), gradients[0].Value().Data())
	// Output:
	// x = [0.75 0.25 0.20 0.30]
	// gradient = [1.00]
}

// intervalGraph applies a layer to minimise x² over 1 ≤ x ≤ 2, and over 1 ≤ x ≤ 0, which is empty.
func intervalGraph(options ...layer.Option) (*layer.Output, gorgonia.VM) {
	qp, err := layer.New(qcp.Dense(1, cones.Nonnegative(2)), options...)
	if err != nil {
		log.Fatal(err)
	}
	g := gorgonia.NewGraph()
	out, err := qp.Apply(layer.Inputs{
		P: input(g, "P", []float64{2}, 1, 1),
		A: input(g, "A", []float64{-1, 1}, 2, 1),
		B: input(g, "b", []float64{-1, 2, -1, 0}, 2, 2),
	})
	if err != nil {
		log.Fatal(err)
	}
	return out, gorgonia.NewTapeMachine(g)
}

func ExampleCause() {
	out, machine := intervalGraph() // the second item is infeasible
	if failure, ok := errors.AsType[*layer.ItemError](layer.Cause(machine.RunAll())); ok {
		problem, err := out.Problem(failure.Item)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println("item", failure.Item, "is", failure.Report.Status, "with b =", problem.Data.B)
	}
	// Output: item 1 is infeasible with b = [-1 0]
}

func ExampleWithMask() {
	out, machine := intervalGraph(layer.WithMask()) // the second item is infeasible
	if err := machine.RunAll(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("x = %.2f, mask = %v, %v\n", out.X.Value().Data(), out.Mask.Value().Data(), out.Reports()[1].Status)
	// Output: x = [1.00 0.00], mask = [1 0], infeasible
}
