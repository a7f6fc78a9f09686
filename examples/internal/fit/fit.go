// Package fit holds the Gorgonia chores that the examples share: inputs, and a step of training.
package fit

import (
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/conelayer/conelayer/layer"
)

// Input adds a named node that shares the given values, or holds zeros if they are nil.
func Input(g *gorgonia.ExprGraph, name string, values []float64, shape ...int) *gorgonia.Node {
	if values == nil {
		values = make([]float64, tensor.Shape(shape).TotalSize())
	}
	return gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values)), gorgonia.WithName(name))
}

// Values returns a node's values, row by row. To change an input, write to them.
func Values(node *gorgonia.Node) []float64 { return node.Value().(*tensor.Dense).Float64s() }

// SquaredDistance returns ‖a − b‖².
func SquaredDistance(a, b *gorgonia.Node) *gorgonia.Node {
	return gorgonia.Must(gorgonia.Sum(gorgonia.Must(gorgonia.Square(gorgonia.Must(gorgonia.Sub(a, b))))))
}

// Predictor computes some nodes, and no gradients.
type Predictor struct {
	machine gorgonia.VM
	outputs []gorgonia.Value
}

// NewPredictor returns a predictor of the given tensor nodes.
func NewPredictor(nodes ...*gorgonia.Node) *Predictor {
	p := &Predictor{outputs: make([]gorgonia.Value, len(nodes))}
	var reads gorgonia.Nodes
	for i, node := range nodes {
		reads = append(reads, gorgonia.Read(node, &p.outputs[i]))
	}
	p.machine = gorgonia.NewTapeMachine(nodes[0].Graph().ExactSubgraphRoots(reads...))
	return p
}

// Run returns a copy of each node's values at the present inputs.
func (p *Predictor) Run() ([][]float64, error) {
	if err := run(p.machine); err != nil {
		return nil, err
	}
	values := make([][]float64, len(p.outputs))
	for i, output := range p.outputs {
		values[i] = append(values[i], output.(*tensor.Dense).Float64s()...)
	}
	return values, nil
}

// Trainer computes a loss and its gradients.
type Trainer struct {
	machine gorgonia.VM
	loss    gorgonia.Value
	weights gorgonia.Nodes
}

// NewTrainer returns a trainer of the weights. A graph can have only one.
func NewTrainer(loss *gorgonia.Node, weights ...*gorgonia.Node) (*Trainer, error) {
	t := &Trainer{weights: weights}
	read := gorgonia.Read(loss, &t.loss)
	gradients, err := gorgonia.Grad(loss, weights...)
	if err != nil {
		return nil, err
	}
	// The subgraph leaves out the gradients of the other inputs, which Grad also builds.
	t.machine = gorgonia.NewTapeMachine(loss.Graph().ExactSubgraphRoots(append(gradients, read)...))
	return t, nil
}

// Run returns the loss at the present inputs, and leaves each weight's gradient in its Deriv node.
func (t *Trainer) Run() (loss float64, err error) {
	if err := run(t.machine); err != nil {
		return 0, err
	}
	return t.loss.Data().(float64), nil
}

// Step is Run, and then a step of one of Gorgonia's optimisers.
func (t *Trainer) Step(optimizer gorgonia.Solver) (loss float64, err error) {
	if loss, err = t.Run(); err != nil {
		return 0, err
	}
	for _, weight := range t.weights {
		// Under the cuda tag a gradient has the device's engine, with which the optimisers hang.
		tensor.WithEngine(gorgonia.StandardEngine{})(weight.Deriv().Value().(tensor.Tensor))
	}
	return loss, optimizer.Step(gorgonia.NodesToValueGrads(t.weights))
}

func run(machine gorgonia.VM) error {
	machine.Reset()
	return layer.Cause(machine.RunAll())
}
