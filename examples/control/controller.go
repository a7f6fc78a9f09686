package main

import (
	"math"

	"gorgonia.org/gorgonia"

	"github.com/conelayer/conelayer/examples/internal/fit"
	"github.com/conelayer/conelayer/layer"
	"github.com/conelayer/conelayer/model"
	"github.com/conelayer/conelayer/solverbridge"
)

const (
	horizon   = 8  // how far the controller plans
	steps     = 15 // how long a rollout is
	batchSize = 16
)

var must = gorgonia.Must

// controller is model predictive control. From the present state it plans the forces u that
//
//	minimize Σₜ (Σᵢ cᵢ·xₜᵢ² + uₜ²)   subject to the dynamics and |uₜ| ≤ maxForce,
//
// and applies the first.
type controller struct {
	layer              *layer.Compiled
	state, cost, force *model.Expr
}

func newController(solver solverbridge.Solver) (c *controller, err error) {
	m := model.New()
	x, u := m.Variable("x", horizon, states), m.Variable("u", horizon)
	c = &controller{state: m.Parameter("state", states), cost: m.NonnegativeParameter("cost", states), force: u.Slice(0, 1)}
	before := model.HStack(model.VStack(c.state, x.Slice(0, horizon-1)), u)
	m.Minimize(model.Add(model.Sum(model.Mul(c.cost, model.Square(x))), model.SumSquares(u)))
	m.SubjectTo(
		model.Equal(x, model.MatMul(before, model.Matrix(states, states+1, dynamics()).T())),
		model.LessEqual(u, model.Scalar(maxForce)),
		model.GreaterEqual(u, model.Scalar(-maxForce)),
	)
	c.layer, err = layer.Compile(m, layer.WithSolver(solver))
	return c, err
}

// rollout is the plant under control for some steps, from a batch of starts.
type rollout struct {
	start, logCost *gorgonia.Node
	path           gorgonia.Nodes // the state after each step
	*fit.Predictor                // of the path
}

// newRollout builds a graph that applies the controller once for each step. The cost is held as its
// logarithm, so that it stays positive under any update.
func (c *controller) newRollout(cost [states]float64) (*rollout, error) {
	g := gorgonia.NewGraph()
	r := &rollout{start: fit.Input(g, "start", nil, batchSize, states), logCost: fit.Input(g, "log cost", nil, states)}
	for i := range cost {
		fit.Values(r.logCost)[i] = math.Log(cost[i])
	}
	plant := must(gorgonia.Transpose(fit.Input(g, "plant", dynamics(), states, states+1)))
	state, weights := r.start, must(gorgonia.Exp(r.logCost))
	for range steps {
		plan, err := c.layer.Apply(layer.Parameters{c.state: state, c.cost: weights})
		if err != nil {
			return nil, err
		}
		state = must(gorgonia.Mul(must(gorgonia.Concat(1, state, must(plan.Variable(c.force)))), plant))
		r.path = append(r.path, state)
	}
	r.Predictor = fit.NewPredictor(r.path...)
	return r, nil
}

// from returns the states after each step, for a batch of starts.
func (r *rollout) from(starts []float64) ([][]float64, error) {
	copy(fit.Values(r.start), starts)
	return r.Run()
}

func (r *rollout) cost() (cost [states]float64) {
	for i, logarithm := range fit.Values(r.logCost) {
		cost[i] = math.Exp(logarithm)
	}
	return cost
}
