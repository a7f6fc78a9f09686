package main

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"

	"github.com/conelayer/conelayer/examples/internal/fit"
	"github.com/conelayer/conelayer/layer"
	"github.com/conelayer/conelayer/qcp"
)

// apply starts a graph whose inputs are a copy of the data.
func apply(l *layer.Layer, data qcp.Data) (gorgonia.Nodes, *layer.Output, error) {
	g := gorgonia.NewGraph()
	input := func(name string, values []float64) *gorgonia.Node {
		return fit.Input(g, name, slices.Clone(values), len(values))
	}
	in := layer.Inputs{P: input("P", data.P), A: input("A", data.A), Q: input("q", data.Q), B: input("b", data.B)}
	out, err := l.Apply(in)
	return gorgonia.Nodes{in.P, in.A, in.Q, in.B}, out, err
}

func solve(structure *qcp.Structure, data qcp.Data, options ...layer.Option) (solution qcp.Solution, err error) {
	l, err := layer.New(structure, options...)
	if err != nil {
		return solution, err
	}
	defer l.Close()
	_, out, err := apply(l, data)
	if err != nil {
		return solution, err
	}
	parts, err := fit.NewPredictor(out.X, out.Y, out.S).Run()
	if err != nil {
		return solution, err
	}
	return qcp.Solution{X: parts[0], Y: parts[1], S: parts[2]}, nil
}

// descent moves a problem's data so that its solution nears a target.
type descent struct {
	data    gorgonia.Nodes // P, A, q and b
	trainer *fit.Trainer
}

func newDescent(l *layer.Layer, start qcp.Data, target qcp.Solution) (*descent, error) {
	data, out, err := apply(l, start)
	if err != nil {
		return nil, err
	}
	distance := func(node *gorgonia.Node, name string, values []float64) *gorgonia.Node {
		return fit.SquaredDistance(node, fit.Input(node.Graph(), name, values, len(values)))
	}
	loss := gorgonia.Must(gorgonia.ReduceAdd(gorgonia.Nodes{
		distance(out.X, "x*", target.X), distance(out.Y, "y*", target.Y), distance(out.S, "s*", target.S),
	}))
	trainer, err := fit.NewTrainer(loss, data...)
	return &descent{data, trainer}, err
}

// step returns the loss, and takes a projected gradient step. The least loss is known to be 0, so
// Polyak's rule gives a step length that suits any size.
func (d *descent) step() (loss float64, err error) {
	if loss, err = d.trainer.Run(); err != nil {
		return 0, err
	}
	p, b := d.data[0], d.data[3]
	m := p.Shape().TotalSize()
	// The n bounds on x all pull on the one sum fᵀx, so each takes a step √n times shorter.
	bounds := fit.Values(b.Deriv())[m:]
	floats.Scale(1/math.Sqrt(float64(len(bounds))), bounds)

	squaredNorm := 0.0
	for _, node := range d.data {
		gradient := fit.Values(node.Deriv())
		squaredNorm += floats.Dot(gradient, gradient)
	}
	if squaredNorm > 0 {
		for _, node := range d.data {
			floats.AddScaled(fit.Values(node), -loss/squaredNorm, fit.Values(node.Deriv()))
		}
	}
	keepNonnegative(fit.Values(p))     // for convexity
	keepNonnegative(fit.Values(b)[m:]) // for feasibility
	return loss, nil
}

func keepNonnegative(values []float64) {
	for k := range values {
		values[k] = max(values[k], 0)
	}
}
