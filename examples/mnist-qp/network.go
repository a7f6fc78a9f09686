package main

import (
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/conelayer/conelayer/cones"
	"github.com/conelayer/conelayer/layer"
	"github.com/conelayer/conelayer/qcp"
	"github.com/conelayer/conelayer/solverbridge"
)

const (
	batchSize = 128
	classes   = 10
)

// network is
//
//	image ─▶ dense, ReLU ─▶ dense ─▶ u ─▶ x = argmin ½xᵀPx − uᵀx subject to Ax ≤ b ─▶ dense ─▶ scores
//
// It learns P = LLᵀ + I/10, which is always positive definite, A, and b = exp(c), so that x = 0 is always
// feasible. Without the QP layer, x = u.
type network struct {
	state *state
	graph *gorgonia.ExprGraph

	images, targets *gorgonia.Node
	weights         map[string]*gorgonia.Node // they share their values with the state
	scores, loss    gorgonia.Value

	qp                 *layer.Layer
	solution           *layer.Output
	trainer, predictor gorgonia.VM
}

var must = gorgonia.Must

func newNetwork(s *state, solver solverbridge.Solver) (*network, error) {
	net := &network{state: s, graph: gorgonia.NewGraph(), weights: map[string]*gorgonia.Node{}}
	net.images = net.input("images", nil, batchSize, int(s.Pixels))
	net.targets = net.input("targets", nil, batchSize, classes)
	var weights gorgonia.Nodes
	for _, w := range s.weights {
		net.weights[w.name] = net.input(w.name, w.values, w.shape...)
		weights = append(weights, net.weights[w.name])
	}

	x := net.dense("features", must(gorgonia.Rectify(net.dense("hidden", net.images))))
	if s.Constraints > 0 {
		if err := net.addQP(x, solver); err != nil {
			return nil, err
		}
		x = net.solution.X
	}
	scores := net.dense("scores", x)
	readScores := gorgonia.Read(scores, &net.scores)
	net.predictor = gorgonia.NewTapeMachine(net.graph.ExactSubgraphRoots(readScores))

	// A row of targets is 1/size at the label, or all zero for padding, so this is the mean cross-entropy.
	loss := must(gorgonia.Neg(must(gorgonia.Sum(must(gorgonia.HadamardProd(net.targets, must(gorgonia.LogSoftMax(scores))))))))
	readLoss := gorgonia.Read(loss, &net.loss)
	gradients, err := gorgonia.Grad(loss, weights...)
	if err != nil {
		return nil, err
	}
	// The subgraph leaves out the gradient of the images, which Grad also builds.
	net.trainer = gorgonia.NewTapeMachine(net.graph.ExactSubgraphRoots(append(gradients, readLoss)...))
	return net, nil
}

func (net *network) addQP(u *gorgonia.Node, solver solverbridge.Solver) (err error) {
	n, m := int(net.state.Variables), int(net.state.Constraints)
	if net.qp, err = layer.New(qcp.Dense(n, cones.Nonnegative(m)), layer.WithSolver(solver)); err != nil {
		return err
	}
	l, ridge := net.weights["L"], net.input("ridge", scaledIdentity(n, 0.1), n, n)
	net.solution, err = net.qp.Apply(layer.Inputs{
		P: must(gorgonia.Add(must(gorgonia.Mul(l, must(gorgonia.Transpose(l)))), ridge)),
		A: net.weights["A"],
		Q: must(gorgonia.Neg(u)),
		B: must(gorgonia.Exp(net.weights["c"])),
	})
	return err
}

// input adds a node that is bound to the values, or to zeros if they are nil.
func (net *network) input(name string, values []float64, shape ...int) *gorgonia.Node {
	if values == nil {
		values = make([]float64, tensor.Shape(shape).TotalSize())
	}
	return gorgonia.NodeFromAny(net.graph, tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values)), gorgonia.WithName(name))
}

func (net *network) dense(name string, x *gorgonia.Node) *gorgonia.Node {
	return must(gorgonia.BroadcastAdd(must(gorgonia.Mul(x, net.weights[name])), net.weights[name+" bias"], nil, []byte{0}))
}

// run runs a machine on the images with the given numbers. Fewer than batchSize are padded.
func (net *network) run(machine gorgonia.VM, data *dataset, batch []int) error {
	images, targets := floats(net.images.Value()), floats(net.targets.Value())
	clear(images[len(batch)*data.pixels:])
	clear(targets)
	for row, i := range batch {
		for k, shade := range data.image(i) {
			images[row*data.pixels+k] = float64(shade) / 255
		}
		targets[row*classes+int(data.labels[i])] = 1 / float64(len(batch))
	}
	if net.solution != nil {
		if err := net.solution.SetBatchSize(len(batch)); err != nil {
			return err
		}
	}
	machine.Reset()
	return layer.Cause(machine.RunAll())
}

// accuracy returns the share of the images whose highest score is their label's.
func (net *network) accuracy(data *dataset) (float64, error) {
	right := 0
	for batch := range slices.Chunk(data.numbers(), batchSize) {
		if err := net.run(net.predictor, data, batch); err != nil {
			return 0, err
		}
		for row, i := range batch {
			scores := floats(net.scores)[row*classes:][:classes]
			if slices.Index(scores, slices.Max(scores)) == int(data.labels[i]) {
				right++
			}
		}
	}
	return float64(right) / float64(len(data.labels)), nil
}

func (net *network) close() {
	_ = net.trainer.Close() // nothing is lost if these fail
	_ = net.predictor.Close()
	if net.qp != nil {
		_ = net.qp.Close()
	}
}

func floats(value gorgonia.Value) []float64 { return value.(*tensor.Dense).Float64s() }
