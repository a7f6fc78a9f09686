package main

import (
	"math/rand/v2"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/conelayer/conelayer/examples/internal/fit"
	"github.com/conelayer/conelayer/layer"
	"github.com/conelayer/conelayer/model"
	"github.com/conelayer/conelayer/solverbridge"
)

const (
	batchSize = 20 // it divides the number of training puzzles
	rules     = 40 // as many as sudoku has independent ones

	// An entry of x that is stuck at 0 has no exact gradient. A smoothed one lets it learn, and sooner.
	smoothing = 0.01
)

var must = gorgonia.Must

// network is one layer, which takes the clues c to
//
//	x = argmin ‖x‖²/20 − cᵀx   subject to   Ax = Az,  x ≥ 0.
//
// It learns A and log z. Whatever they are, z is feasible.
type network struct {
	clues, solutions *gorgonia.Node
	layer            *layer.Compiled
	predictor        *fit.Predictor
	trainer          *fit.Trainer
}

func newNetwork(random *rand.Rand, solver solverbridge.Solver) (*network, error) {
	m := model.New()
	x, c := m.Variable("x", entries), m.Parameter("c", entries)
	a, b := m.Parameter("A", rules, entries), m.Parameter("b", rules)
	m.Minimize(model.Sub(model.Scale(0.05, model.SumSquares(x)), model.Dot(c, x)))
	m.SubjectTo(model.Equal(model.MatMul(a, x), b), model.Nonnegative(x))
	compiled, err := layer.Compile(m, layer.WithSolver(solver), layer.WithSmoothing(smoothing))
	if err != nil {
		return nil, err
	}

	g := gorgonia.NewGraph()
	net := &network{layer: compiled}
	net.clues = fit.Input(g, "clues", nil, batchSize, entries)
	net.solutions = fit.Input(g, "solutions", nil, batchSize, entries)
	matrix := fit.Input(g, "A", nil, rules, entries)
	logZ := fit.Input(g, "log z", slices.Repeat([]float64{-1}, entries), entries)
	for k := range fit.Values(matrix) {
		fit.Values(matrix)[k] = random.NormFloat64()
	}
	result, err := compiled.Apply(layer.Parameters{c: net.clues, a: matrix, b: must(gorgonia.Mul(matrix, must(gorgonia.Exp(logZ))))})
	if err != nil {
		return nil, err
	}
	guesses := must(result.Variable(x))
	net.predictor = fit.NewPredictor(guesses)
	net.trainer, err = fit.NewTrainer(fit.SquaredDistance(guesses, net.solutions), matrix, logZ)
	return net, err
}

func (net *network) load(batch []puzzle) {
	for i, p := range batch {
		p.clues.encode(fit.Values(net.clues)[i*entries:])
		p.solution.encode(fit.Values(net.solutions)[i*entries:])
	}
}

// accuracy returns the share of the puzzles in which every cell comes out right.
func (net *network) accuracy(puzzles []puzzle) (float64, error) {
	right := 0
	for batch := range slices.Chunk(puzzles, batchSize) {
		net.load(batch)
		outputs, err := net.predictor.Run()
		if err != nil {
			return 0, err
		}
		for i, p := range batch {
			if decode(outputs[0][i*entries:]) == p.solution {
				right++
			}
		}
	}
	return float64(right) / float64(len(puzzles)), nil
}
