package main

import (
	"slices"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/conelayer/conelayer/examples/internal/fit"
	"github.com/conelayer/conelayer/layer"
	"github.com/conelayer/conelayer/model"
	"github.com/conelayer/conelayer/solverbridge"
)

const (
	batchSize    = 32
	riskAversion = 2.0
)

var must = gorgonia.Must

// network is
//
//	features ─▶ linear forecast μ ─▶ w = argmax μᵀw − γ‖Fw‖² subject to ‖Fw‖ ≤ limit, Σw ≤ 1, w ≥ 0
//
// What is not invested stays in cash, so the problem is always feasible. The loss is minus the same
// utility, but of the return that w goes on to earn.
type network struct {
	history                           *history
	features, absent, factor, outcome *gorgonia.Node
	coefficients                      *gorgonia.Node

	layer     *layer.Compiled
	result    *layer.CompiledOutput
	predictor *fit.Predictor
	trainer   *fit.Trainer
}

func newNetwork(h *history, coefficients []float64, riskLimit float64, solver solverbridge.Solver) (*network, error) {
	g, n := gorgonia.NewGraph(), h.assets
	net := &network{
		history:      h,
		features:     fit.Input(g, "features", nil, batchSize*n, features),
		absent:       fit.Input(g, "absent", nil, batchSize, n),
		factor:       fit.Input(g, "factor", nil, batchSize, n, n),
		outcome:      fit.Input(g, "outcome", nil, batchSize, n),
		coefficients: fit.Input(g, "coefficients", coefficients, features, 1),
	}
	// An absent asset's forecast is a total loss, so that it is never bought.
	forecast := must(gorgonia.Reshape(must(gorgonia.Mul(net.features, net.coefficients)), tensor.Shape{batchSize, n}))
	weights, err := net.markowitz(must(gorgonia.Sub(forecast, net.absent)), riskLimit, solver)
	if err != nil {
		return nil, err
	}
	net.predictor = fit.NewPredictor(weights)

	earned := must(gorgonia.Sum(must(gorgonia.HadamardProd(weights, net.outcome)), 1))
	penalty := must(gorgonia.Mul(must(gorgonia.Square(earned)), gorgonia.NewConstant(riskAversion*holding/h.daysPerYear)))
	net.trainer, err = fit.NewTrainer(must(gorgonia.Sum(must(gorgonia.Sub(penalty, earned)))), net.coefficients)
	return net, err
}

// markowitz adds the layer that turns forecasts into portfolio weights.
func (net *network) markowitz(forecast *gorgonia.Node, riskLimit float64, solver solverbridge.Solver) (weights *gorgonia.Node, err error) {
	m, n := model.New(), net.history.assets
	w, mu, f := m.NonnegativeVariable("w", n), m.Parameter("mu", n), m.Parameter("F", n, n)
	risk := model.MatMul(f, w)
	m.Maximize(model.Sub(model.Dot(mu, w), model.Scale(riskAversion, model.SumSquares(risk))))
	m.SubjectTo(model.LessEqual(model.Norm2(risk), model.Scalar(riskLimit)), model.LessEqual(model.Sum(w), model.Scalar(1)))
	if net.layer, err = layer.Compile(m, layer.WithSolver(solver)); err != nil {
		return nil, err
	}
	if net.result, err = net.layer.Apply(layer.Parameters{mu: forecast, f: net.factor}); err != nil {
		return nil, err
	}
	return net.result.Variable(w)
}

// load sets the inputs of the decisions. It does not touch their outcomes.
func (net *network) load(batch []period) error {
	for i, p := range batch {
		copy(fit.Values(net.features)[i*len(p.features):], p.features)
		copy(fit.Values(net.absent)[i*len(p.absent):], p.absent)
		copy(fit.Values(net.factor)[i*len(p.factor):], p.factor)
	}
	return net.result.SetBatchSize(len(batch))
}

// train takes one step, and returns the sum of the batch's utilities before it.
func (net *network) train(batch []period, optimizer gorgonia.Solver) (utility float64, err error) {
	if err := net.load(batch); err != nil {
		return 0, err
	}
	for i, p := range batch {
		copy(fit.Values(net.outcome)[i*net.history.assets:], net.history.outcome(p))
	}
	loss, err := net.trainer.Step(optimizer)
	return -loss, err
}

// decide returns the portfolio weights for each period.
func (net *network) decide(periods []period) (weights [][]float64, err error) {
	n := net.history.assets
	for batch := range slices.Chunk(periods, batchSize) {
		if err := net.load(batch); err != nil {
			return nil, err
		}
		outputs, err := net.predictor.Run()
		if err != nil {
			return nil, err
		}
		weights = slices.AppendSeq(weights, slices.Chunk(outputs[0][:len(batch)*n], n))
	}
	return weights, nil
}
